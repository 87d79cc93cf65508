package driver

import (
	"bytes"
	"regexp"
	goruntime "runtime"
	"slices"
	"strings"

	"cwrap/internal/runtimefiles"
)

// target is all that the driver does differently for each processor.
type target struct {
	runtime runtimefiles.Target // also the first word of gcc's name for the target
	goName  string              // that of a host with this processor

	modes           [][]string // each set has flags of which cc1 obeys the last; only the first of each can be traced
	emulations      []string   // the values of the linker's -m that can be traced
	emulationPrefix string     // of all its values, and of no other option that starts with -m
	codeFlags       []string   // what code with sites needs

	markerSyntax   []string // pairs of what the prelude has, and what this assembler and gcc need
	hidesAddresses bool     // a function can be a memory operand at no cost; see hookDefinitions
	sampleCall     string   // passes the address of f to the entry hook
	beforeCallee   string   // a regular expression for what precedes the name of a function that is called
}

var targets = []target{{
	runtime: runtimefiles.AMD64, goName: "amd64",
	modes:           [][]string{{"-m64", "-m32", "-mx32", "-m16"}},
	emulations:      []string{"elf_x86_64"},
	emulationPrefix: "elf",
	codeFlags:       []string{"-mno-red-zone"}, // a site that is on pushes a return address
	hidesAddresses:  true,
	sampleCall:      "\tleaq f(%rip), %rax\n\tmovq %rax, %rdi\n\tcall __cyg_profile_func_enter@PLT\n",
	beforeCallee:    `\t(call|jmp)\t[*"]?`,
}, {
	runtime: runtimefiles.ARM64, goName: "arm64",
	modes:           [][]string{{"-mabi=lp64", "-mabi=ilp32"}, {"-mlittle-endian", "-mbig-endian"}},
	emulations:      []string{"aarch64linux", "aarch64elf"},
	emulationPrefix: "aarch64",
	// With "X", gcc may pass a sum of a section anchor's register and an offset, which it then cannot print.
	markerSyntax: []string{"# cwrap ", "// cwrap ", "# unit ", "// unit ", "%p0", "%0", "%p1", "%1", `"X"(`, `"Sr"(`},
	sampleCall:   "\tadrp x0, f\n\tadd x0, x0, :lo12:f\n\tbl __cyg_profile_func_enter\n",
	beforeCallee: `(\tbl?\t|:got:)`,
}}

// targetNamed takes a name such as aarch64-linux-gnu, and returns nil for a target that cannot be traced.
func targetNamed(triple string) *target {
	i := slices.IndexFunc(targets, func(t target) bool { return strings.HasPrefix(triple, string(t.runtime)+"-") })
	if i < 0 || !strings.Contains(triple, "-linux") || strings.HasSuffix(triple, "x32") || strings.HasSuffix(triple, "ilp32") {
		return nil
	}
	return &targets[i]
}

// isHost reports whether this machine runs the target's code without an emulator.
func (t *target) isHost() bool { return t != nil && t.goName == goruntime.GOARCH }

func (t *target) calls(assembly []byte, function string) bool {
	return bytes.Contains(assembly, []byte(function)) && regexp.MustCompile(t.beforeCallee+function+`\b`).Match(assembly)
}

// spell puts the markers in a text into the target's syntax.
func (t *target) spell(text string) string {
	for pair := range slices.Chunk(t.markerSyntax, 2) {
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	return text
}
