package driver

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/runtimefiles"
	"cwrap/internal/testenv"
)

// Some of these end in another state than they begin in, and one has no rules at all.
const functionShapes = `
int leaf_%[1]d(int n) { return n + %[1]d; }
int saves_%[1]d(int a, int b, int c) { return other(a) + other(b) * c + %[1]d; }
int two_ends_%[1]d(int n) { return other(n) > %[1]d ? other(n + 1) : n; }
int grows_%[1]d(int n) { return other((long)__builtin_alloca(n + %[1]d)) + n; }
void never_returns_%[1]d(int n) { for (;;) other(n + %[1]d); }
`

func TestSharedUnwindEntriesKeepEveryRule(t *testing.T) {
	testenv.Need(t, "gcc")
	dir := t.TempDir()
	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var source strings.Builder
	source.WriteString("int other(long);\n")
	for i := range 40 {
		fmt.Fprintf(&source, functionShapes, i)
	}
	write("shapes.c", source.String())
	flags := runtimefiles.Target(testenv.Target())
	compile := slices.Concat([]string{"gcc", "-S", "shapes.c", "-o", "-"}, flags.Flags(), flags.ColdFlags())
	assembly := testenv.Run(t, dir, append(compile, "-fno-whole-program")...)

	link := func(assembly string) (text, table elf.SectionHeader, frames *debuginfo.CallFrames) {
		write("shapes.s", assembly)
		testenv.Run(t, dir, "gcc", "-shared", "-nostdlib", "shapes.s", "-o", "shapes.so")
		file, err := elf.Open(filepath.Join(dir, "shapes.so"))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = file.Close() }()
		section := file.Section(".eh_frame")
		data, err := section.Data()
		if err != nil {
			t.Fatal(err)
		}
		return file.Section(".text").SectionHeader, section.SectionHeader, debuginfo.ReadCallFrames(&cpu.AMD64, data, section.Addr)
	}
	text, separateTable, separate := link(assembly)
	_, sharedTable, shared := link(shareUnwindEntries(assembly))
	if sharedTable.Size >= separateTable.Size {
		t.Errorf("the table went from %d bytes to %d", separateTable.Size, sharedTable.Size)
	}
	for address := text.Addr; address < text.Addr+text.Size; address++ {
		if got, want := shared.RuleAt(address), separate.RuleAt(address); want == nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("at %#x the rule is %+v, and was %+v", address, got, want)
		}
	}
}
