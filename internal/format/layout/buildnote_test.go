package layout

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

func TestBuildNotesSurviveALink(t *testing.T) {
	testenv.NeedTarget(t, "x86_64")
	var everyByte []byte
	for c := range 256 {
		everyByte = append(everyByte, byte(c))
	}
	notes := []BuildNote{
		{ReasonCompiled, "a.c", ""},
		{ReasonNoHooks, string(everyByte), `"f" =41 \n`},
		{ReasonNoHooks, "", "v1 compiled a.c "},
	}
	source := ".section .note.GNU-stack,\"\",@progbits\n.text\n.globl main\nmain:\n"
	for _, syntax := range []string{".att_syntax\n", ".intel_syntax noprefix\n"} {
		source += syntax
		for _, note := range notes {
			source += note.Assembly()
		}
	}
	program := filepath.Join(t.TempDir(), "program")
	build := exec.Command("gcc", "-xassembler", "-", "-s", "-Wl,--gc-sections,-O2", "-o", program)
	build.Stdin = strings.NewReader(source + "xor eax, eax\nret\n")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if err := exec.Command(program).Run(); err != nil {
		t.Errorf("the code after the notes is not in its section: %v", err)
	}
	file, err := elf.Open(program)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	section, err := file.Section(BuildNoteSection).Data()
	if got := ParseBuildNotes(section); err != nil || !slices.Equal(got, notes) {
		t.Errorf("got %q, %v; want each note once: %q", got, err, notes)
	}
}

func TestStoredBuildNotes(t *testing.T) {
	section, err := os.ReadFile("testdata/version1.notes")
	want := []BuildNote{{ReasonCompiled, "src/main.c", ""}, {ReasonNoHooks, "my dir/café=.cc", "_Z4stepv"}}
	if got := ParseBuildNotes(section); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestLaterAndDamagedBuildNotes(t *testing.T) {
	section := "\x00v12 new-reason a.c f more\x00not a build note\x00v1 cut\x00v1 no-hooks =4 =zz="
	want := []BuildNote{{"new-reason", "a.c", "f"}, {ReasonNoHooks, "=4", "=zz="}}
	if got := ParseBuildNotes([]byte(section)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
