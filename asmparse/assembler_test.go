package asmparse_test

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/asmparse"
)

func compile(t *testing.T, gcc, input string, args ...string) string {
	t.Helper()
	command := exec.Command(gcc, args...)
	command.Stdin, command.Stderr = strings.NewReader(input), os.Stderr
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// assemble returns the code from each line on, by "line" and its index.
func assemble(t *testing.T, gcc string, file *asmparse.File) map[string][]byte {
	var labelled strings.Builder
	for i, line := range file.Lines {
		fmt.Fprintf(&labelled, "line%d: %s\n", i, line)
	}
	path := filepath.Join(t.TempDir(), "labelled.o")
	compile(t, gcc, labelled.String(), "-c", "-x", "assembler", "-", "-o", path)
	object, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = object.Close() }()
	symbols, err := object.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	code := map[string][]byte{}
	for index, section := range object.Sections {
		if section.Flags&elf.SHF_EXECINSTR == 0 {
			continue
		}
		data, err := section.Data()
		if err != nil {
			t.Fatal(err)
		}
		for _, symbol := range symbols {
			if int(symbol.Section) == index {
				code[symbol.Name] = data[symbol.Value:]
			}
		}
	}
	return code
}
