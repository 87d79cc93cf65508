package asmparse_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/internal/testenv"
)

// TestDecodeAgreesWithX86asm has the assembler encode each instruction that gcc wrote, and x86asm decode it again.
func TestDecodeAgreesWithX86asm(t *testing.T) {
	testenv.NeedTarget(t, "x86_64")
	for _, flags := range []string{"-O0", "-O2 -fPIC -g", "-Os -fno-pie", "-O3 -march=skylake-avx512", "-O2 -mcmodel=large -fPIC"} {
		for syntax, dialect := range map[asmparse.Syntax]string{asmparse.ATT: " -masm=att", asmparse.Intel: " -masm=intel"} {
			t.Run(flags+dialect, func(t *testing.T) {
				src := compile(t, "gcc", "", append(strings.Fields(flags+dialect), "-S", "-o", "-", "testdata/varied.c")...)
				file, err := asmparse.Parse(src)
				if err != nil {
					t.Fatal(err)
				}
				if file.String() != src {
					t.Fatal("the file does not print as it was read")
				}
				checkInstructions(t, file, syntax)
			})
		}
	}
}

func checkInstructions(t *testing.T, file *asmparse.File, syntax asmparse.Syntax) {
	code := assemble(t, "gcc", file)
	total, compared := 0, 0
	for i, line := range file.Lines {
		if len(line.Statements) != 1 || line.Statements[0].Instruction == nil {
			continue
		}
		total++
		got := line.Statements[0].Instruction.Decode(syntax)
		want, err := x86asm.Decode(code[fmt.Sprint("line", i)], 64)
		if got.Op == 0 || err != nil || want.Op == 0 {
			continue
		}
		compared++
		if problem := compare(got, want); problem != "" {
			t.Errorf("%s: %s: x86asm has %v, asmparse %+v", line, problem, want, got)
		}
	}
	if compared < 300 || compared < total*95/100 {
		t.Errorf("only %d of %d instructions could be compared", compared, total)
	}
}

func compare(got asmparse.Inst, want x86asm.Inst) (problem string) {
	if got.Op != want.Op {
		return "the operation differs"
	}
	args := slices.DeleteFunc(want.Args[:], func(arg x86asm.Arg) bool {
		reg, _ := arg.(x86asm.Reg)
		return arg == nil || x86asm.K0 <= reg && reg <= x86asm.K7 && !slices.ContainsFunc(got.Args, func(a asmparse.Arg) bool { return a.Reg == reg })
	})
	// Assembly may leave out a shift by one, the top of the x87 stack and the operands of a string instruction.
	if len(got.Args) < len(args) && (len(got.Args) == 0 || got.Name[0] == 'f' || args[len(args)-1] == x86asm.Imm(1)) {
		return ""
	}
	if len(got.Args) != len(args) {
		return "the number of operands differs"
	}
	if got.Op == x86asm.XCHG || got.Op == x86asm.TEST {
		if sameArg(got.Args[0], args[1]) && sameArg(got.Args[1], args[0]) {
			return ""
		}
	}
	for i, arg := range got.Args {
		if !sameArg(arg, args[i]) {
			return fmt.Sprintf("operand %d differs", i)
		}
	}
	// The suffix of a conversion to an integer gives the size of the register.
	if want.MemBytes != 0 && got.Size != 0 && got.Size != want.MemBytes && got.Op != x86asm.LEA && !strings.HasSuffix(got.Name, "2si") {
		return "the size differs"
	}
	return ""
}

// sameArg ignores a constant that the linker has yet to fill in.
func sameArg(got asmparse.Arg, want x86asm.Arg) bool {
	switch want := want.(type) {
	case x86asm.Reg:
		return got.Kind == asmparse.Register && got.Reg == want
	case x86asm.Mem:
		if want.Base == 0 && want.Scale == 0 && got.Base == x86asm.RIP {
			want.Base = x86asm.RIP // x86asm leaves it out of AVX instructions
		}
		return got.Kind == asmparse.Memory && got.Segment == want.Segment && got.Base == want.Base && got.Index == want.Index &&
			(want.Index == 0 || got.Scale == want.Scale) && (got.Symbol != "" || int32(got.Offset) == int32(want.Disp))
	case x86asm.Imm:
		return got.Kind == asmparse.Immediate && (got.Symbol != "" || sameBits(got.Offset, int64(want)))
	}
	return got.Kind == asmparse.Immediate && got.Symbol != ""
}

// sameBits allows for an immediate that one side writes as signed, and the other as unsigned.
func sameBits(a, b int64) bool {
	difference := max(a, b) - min(a, b)
	return difference == 0 || difference == 1<<8 || difference == 1<<16 || difference == 1<<32
}
