package asmparse_test

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"
	"pgregory.net/rapid"

	"cwrap/asmparse"
	"cwrap/internal/testenv"
)

// TestDecodeAgreesWithArm64asm has the assembler encode each instruction that gcc wrote, and arm64asm decode it again.
// arm64asm knows no SVE. So the meaning of each instruction is also spelled anew, and must assemble to the same bytes.
func TestDecodeAgreesWithArm64asm(t *testing.T) {
	gcc := testenv.Cross("gcc")
	testenv.Need(t, gcc)
	for _, flags := range []string{
		"-O0 -fverbose-asm", "-O2 -fPIC -g -mbranch-protection=standard", "-Os -mcmodel=tiny", "-O3 -mcmodel=large -fno-pie", "-O3 -march=armv8.5-a+sve2",
	} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			src := compile(t, gcc, "", append(strings.Fields(flags), "-S", "-o", "-", "testdata/varied.c")...)
			file, err := asmparse.Parse(src)
			if err != nil {
				t.Fatal(err)
			}
			if file.String() != src {
				t.Fatal("the file does not print as it was read")
			}
			code := assemble(t, gcc, file)
			compareWithArm64asm(t, file, code)
			respelled := assemble(t, gcc, respell(t, file))
			for i := range instructionsOf(file) {
				if label := fmt.Sprint("line", i); !slices.Equal(code[label][:4], respelled[label][:4]) {
					t.Errorf("%s: its meaning assembles to other bytes", file.Lines[i])
				}
			}
		})
	}
}

func instructionsOf(file *asmparse.File) map[int]asmparse.AArch64Inst {
	instructions := map[int]asmparse.AArch64Inst{}
	for i, line := range file.Lines {
		if len(line.Statements) == 1 && line.Statements[0].Instruction != nil {
			instructions[i] = line.Statements[0].Instruction.DecodeAArch64()
		}
	}
	return instructions
}

var registerName = regexp.MustCompile(`\b([xwbhsdqv][0-9]+|sp|[xw]zr)\b`)

func compareWithArm64asm(t *testing.T, file *asmparse.File, code map[string][]byte) {
	instructions, compared := instructionsOf(file), 0
	for i, got := range instructions {
		want, err := arm64asm.Decode(code[fmt.Sprint("line", i)])
		if err != nil || want.Op != got.Op || got.Name == "ret" { // it prefers another alias, or adds x30
			continue
		}
		compared++
		for at := range got.Args {
			got.Args[at].Symbol = ""
		}
		ours, theirs := spellInstruction(got), strings.ToLower(want.String())
		hasList := strings.Contains(theirs, "{") // which arm64asm may write as a range
		if !hasList && !slices.Equal(registerName.FindAllString(ours, -1), registerName.FindAllString(theirs, -1)) {
			t.Errorf("%s: arm64asm has %s, asmparse %s", file.Lines[i], theirs, ours)
		}
		for at, arg := range want.Args {
			if memory, ok := arg.(arm64asm.MemImmediate); ok && !sameMemory(got.Args[at], memory) {
				t.Errorf("%s: arm64asm has %v, asmparse %+v", file.Lines[i], memory, got.Args[at])
			}
		}
	}
	if compared < 300 || compared < len(instructions)*3/4 {
		t.Errorf("only %d of %d instructions could be compared", compared, len(instructions))
	}
}

func sameMemory(got asmparse.AArch64Arg, want arm64asm.MemImmediate) bool {
	isPostIndex := want.Mode == arm64asm.AddrPostIndex || want.Mode == arm64asm.AddrPostReg
	_, offset, _ := strings.Cut(strings.TrimRight(want.String(), "]!"), "#")
	return got.Kind == asmparse.Memory && got.PreIndex == (want.Mode == arm64asm.AddrPreIndex) && got.PostIndex == isPostIndex &&
		(got.Reloc != "" || offset == fmt.Sprint(got.Offset) || offset == "" && got.Offset == 0)
}

// respell leaves alone what Decode does not give in full: a float, and the "/z" of a predicate.
func respell(t *testing.T, file *asmparse.File) *asmparse.File {
	respelled := &asmparse.File{Lines: slices.Clone(file.Lines)}
	for i, inst := range instructionsOf(file) {
		if slices.ContainsFunc(inst.Args, func(arg asmparse.AArch64Arg) bool { return arg.Complex }) {
			continue
		}
		text := spellInstruction(inst)
		for _, predicate := range regexp.MustCompile(`p[0-9]+/[zm]`).FindAllString(file.Lines[i].String(), 1) {
			text = strings.Replace(text, ", "+predicate[:len(predicate)-2]+",", ", "+predicate+",", 1)
		}
		var err error
		if respelled.Lines[i], err = asmparse.ParseLine(text, asmparse.AArch64); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
	}
	return respelled
}

func spellInstruction(inst asmparse.AArch64Inst) string {
	takesList := regexp.MustCompile(`^(ld|st)[1-4]`).MatchString(inst.Name)
	var operands []string
	for i, arg := range inst.Args {
		operands = append(operands, spellArg(arg, takesList && i == 0 || inst.Name == "tbl" && i == 1))
	}
	return strings.TrimSuffix(inst.Name+"."+inst.Condition, ".") + " " + strings.Join(operands, ", ")
}

func spellArg(arg asmparse.AArch64Arg, isList bool) string {
	constant, shift := fmt.Sprint(arg.Offset), ""
	if arg.Symbol != "" {
		constant = strings.TrimSuffix(fmt.Sprintf("%s%+d", arg.Symbol, arg.Offset), "+0")
	}
	if arg.Reloc != "" {
		constant = ":" + arg.Reloc + ":" + constant
	}
	if arg.Shift != "" {
		shift = ", " + arg.Shift
	}
	if arg.ShiftAmount != 0 || arg.Shift == "lsl" {
		shift += fmt.Sprint(" #", arg.ShiftAmount)
	}
	if arg.Index.Bank != 0 {
		constant = spellRegister(arg.Index)
	}
	switch {
	case arg.Kind == asmparse.Register:
		return spellRegisters(arg, isList) + shift
	case arg.Base.Bank == 0:
		return constant + shift
	case arg.PostIndex:
		return "[" + spellRegister(arg.Base) + "], " + constant
	case arg.PreIndex:
		return "[" + spellRegister(arg.Base) + ", " + constant + "]!"
	}
	return "[" + spellRegister(arg.Base) + strings.TrimSuffix(", "+constant+shift, ", 0") + "]"
}

func spellRegisters(arg asmparse.AArch64Arg, isList bool) string {
	var names []string
	for _, reg := range arg.Regs {
		names = append(names, spellRegister(reg))
	}
	text := strings.Join(names, ", ")
	if isList {
		text = "{" + text + "}"
	}
	if arg.HasLane {
		text += fmt.Sprintf("[%d]", arg.Lane)
	}
	return text
}

func spellRegister(reg asmparse.AArch64Reg) string {
	switch {
	case reg.Bank == 'x' && reg.Number == asmparse.AArch64SP:
		return "sp"
	case reg.Number == asmparse.AArch64Zero:
		return string(reg.Bank) + "zr"
	}
	return strings.TrimSuffix(fmt.Sprintf("%c%d.%s", reg.Bank, reg.Number, reg.Shape), ".")
}

func TestAArch64Operands(t *testing.T) {
	type (
		arg = asmparse.AArch64Arg
		reg = asmparse.AArch64Reg
	)
	x1 := reg{Bank: 'x', Number: 1}
	for text, want := range map[string]arg{
		"bl s1":                        {Symbol: "s1"},
		"adrp x0, x1+8":                {Symbol: "x1", Offset: 8},
		"add x0, x0, :lo12:d2":         {Symbol: "d2", Reloc: "lo12"},
		"b lsl":                        {Symbol: "lsl"},
		"ldr x0, :got:f":               {Kind: asmparse.Memory, Symbol: "f", Reloc: "got"},
		"ldr x0, [x1, #:got_lo12:b1]":  {Kind: asmparse.Memory, Base: x1, Symbol: "b1", Reloc: "got_lo12"},
		"ldr z0, [x1, #-2, mul vl]":    {Kind: asmparse.Memory, Base: x1, Offset: -2, Shift: "mul vl"},
		"ld1 {v0.4s}, [x1], x1":        {Kind: asmparse.Memory, Base: x1, Index: x1, PostIndex: true},
		"sub sp, sp, #1, lsl #12 // a": {Offset: 1, Shift: "lsl", ShiftAmount: 12},
		"fmov d0, 1.0e+0":              {Complex: true},
		"MOV X0, LR":                   {Kind: asmparse.Register, Regs: []reg{{Bank: 'x', Number: 30}}},
		"x {v31.d - v0.d}[1]":          {Kind: asmparse.Register, Regs: []reg{{'v', 31, "d"}, {'v', 0, "d"}}, HasLane: true, Lane: 1},
	} {
		line, err := asmparse.ParseLine(text, asmparse.AArch64)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if args := line.Statements[0].Instruction.DecodeAArch64().Args; !reflect.DeepEqual(args[len(args)-1], want) {
			t.Errorf("%s: the last operand is %+v", text, args[len(args)-1])
		}
	}
}

func TestRandomAArch64LinesRoundTrip(t *testing.T) {
	forms := [][]string{
		{"x3"}, {"#", "-", "0x10"}, {":lo12:", "f", "+", "8"}, {"w1", ",", "sxtw ", "#", "2"}, {"v1.d", "[", "1", "]"}, {"p0", "/z"},
		{"{", "v0.16b", "-", "v3.16b", "}"}, {"{", "z0.d", ",", "z1.d", "}"}, {"(", "a", "<<", "2", ")"},
	}
	last := [][]string{
		{"[", "sp", ",", "-16", "]", "!"}, {"[", "x0", "]", ",", "8"}, {"[", "x0", ",", "x1", ",", "lsl ", "3", "]"},
		{"[", "x0", ",", "#", "1", ",", "mul ", "vl", "]"}, {"eq"},
	}
	rapid.Check(t, func(t *rapid.T) {
		var operands []string
		for _, form := range append(rapid.SliceOfN(rapid.SampledFrom(forms), 0, 3).Draw(t, "operands"), rapid.SampledFrom(last).Draw(t, "last")) {
			operands = append(operands, spaced(t, form...))
		}
		text := spaced(t, rapid.SampledFrom([]string{"", ".L1: 2:", `.ascii "//;";`}).Draw(t, "start"), "any ",
			strings.Join(operands, ","), rapid.SampledFrom([]string{"", " // a, [b", "\r"}).Draw(t, "end"))
		line, err := asmparse.ParseLine(text, asmparse.AArch64)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if line.String() != text {
			t.Fatalf("%q prints as %q", text, line)
		}
		if args := line.Statements[len(line.Statements)-1].Instruction.DecodeAArch64().Args; len(args) != len(operands) {
			t.Fatalf("%q has %d operands", text, len(args))
		}
	})
}

func TestScanningAArch64(t *testing.T) {
	if kind, _, rest := asmparse.AArch64.Peek("\t// a b"); kind != asmparse.CommentLine || rest != "a b" {
		t.Errorf("Peek gives %v, %q", kind, rest)
	}
	names := slices.Collect(asmparse.AArch64.Names(`x0, [x1, #:lo12:$f+8] // h`))
	if want := []string{"x0", "x1", "$f"}; !slices.Equal(names, want) {
		t.Errorf("Names gives %q", names)
	}
	if got, want := asmparse.AArch64.Arguments(`#1, "//" // y,z`), []string{"#1", `"//"`}; !slices.Equal(got, want) {
		t.Errorf("Arguments gives %q", got)
	}
	if _, err := asmparse.AArch64.Parse("\tret\n\tldr x0, [x1, // c"); err == nil || err.Error() != "2:15: unexpected end of line" {
		t.Errorf("got %v", err)
	}
}
