package instrument_test

import (
	"go/scanner"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// What is of one processor stays in instrument/internal/amd64 or arm64, and in asmparse's files amd64_* and arm64_*.
// Only target.go chooses between the two. Comments may give examples.
func TestProcessorIsBehindItsSeam(t *testing.T) {
	x86 := regexp.MustCompile(`x86asm|__x86_|R_X86|%%?r[a-d]x|%%?r(ip|sp|bp|di|si)|endbr64|@PLT|@GOT|\b(pushq|leaq|movq|jmp|int3)\b`)
	aarch64 := regexp.MustCompile(`arm64asm|R_AARCH64|:(lo12|got)|\b([xw]([12]?[0-9]|30|zr)|adrp?|ldr|[ls][dt]p|blr?|[ct]bn?z|bti|paciasp|xword)\b`)
	choice := regexp.MustCompile(`^(amd64|arm64|AArch64|Intel|EM_\w+)$`)
	var paths []string
	for _, pattern := range []string{"*.go", "internal/isa/*.go", "../asmparse/*.go"} {
		found, _ := filepath.Glob(pattern)
		if len(found) == 0 {
			t.Fatalf("no files match %s", pattern)
		}
		paths = append(paths, found...)
	}
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") || strings.HasPrefix(filepath.Base(path), "amd64_") || strings.HasPrefix(filepath.Base(path), "arm64_") {
			continue
		}
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var s scanner.Scanner
		files := token.NewFileSet()
		s.Init(files.AddFile(path, -1, len(source)), source, nil, 0)
		for position, kind, text := s.Scan(); kind != token.EOF; position, kind, text = s.Scan() {
			text = strings.ReplaceAll(text, `\t`, " ")
			mayChoose := path == "target.go" || strings.HasPrefix(path, "../asmparse/")
			if x86.MatchString(text) || aarch64.MatchString(text) || !mayChoose && choice.MatchString(text) {
				t.Errorf("%s: %s", files.Position(position), text)
			}
		}
	}
}
