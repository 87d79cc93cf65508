package asmparse_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"cwrap/asmparse"
)

var samples = []string{
	"",
	"\t.section\t.text._Z1fv,\"axG\",@progbits,_Z1fv,comdat",
	"\t.string\t\"a # b; \\\" c\"\t# comment",
	"1:\tcall\t*mcount@GOTPCREL(%rip)",
	"size = . - start",
	"\trep; movsb /* copy */ # bytes\r",
	"\tlock xaddl\t%eax, -4(%rdi,%rsi,8)",
	"\tmovabsq\t$_GLOBAL_OFFSET_TABLE_-.L2, %r11",
	"\tmovq\t%fs:(%rax), %rdx",
	"\tleaq\t($dollar)(%rip), %rdi",
	"\tcall\t\"odd name\"",
	"\tcall\tgröße@PLT",
	"\tfaddp\t%st, %st(1)",
	"\t{vex} vpdpbusd\t%ymm2, %ymm1, %ymm0",
	"\tvaddps\t{rn-sae}, %zmm1, %zmm2, %zmm3{%k1}{z}",
	"\tnotrack jmp\t*.L4(,%rax,8)",
	"\t.intel_syntax noprefix\n\tcall\t[QWORD PTR f@GOTPCREL[rip]]\n\tmov\tedi, OFFSET FLAT:f\n\tmov\trax, QWORD PTR fs:40\n",
	"\t.arch armv8-a+sve\n#APP\n1:\tldr\tx0, [x1, #:lo12:f+8]! // c\n\t.byte\t(.L2 - .Lrtx1) / 4 // #\n\tld1\t{v30.d - v1.d}[1], [x0], x2\n",
	"\t.arch armv9-a\n\tld1d\tz0.d, p0/z, [sp, #-1, mul vl]; fmov d0, 1.0e+0\n\tldr\tx0, =f\n",
}

func TestSamplesRoundTrip(t *testing.T) {
	for _, src := range samples {
		file, err := asmparse.Parse(src)
		if err != nil {
			t.Errorf("%q: %v", src, err)
		} else if file.String() != src {
			t.Errorf("%q prints as %q", src, file)
		}
	}
}

// spaced joins words with random space and comments.
func spaced(t *rapid.T, words ...string) string {
	var text strings.Builder
	for _, word := range words {
		text.WriteString(rapid.SampledFrom([]string{"", " ", "\t", "  ", " /* x */ "}).Draw(t, "space") + word)
	}
	return text.String()
}

func drawOperand(t *rapid.T, syntax asmparse.Syntax) string {
	reg := rapid.SampledFrom([]string{"rax", "r13", "rsp", "ebp"}).Draw(t, "register")
	symbol := rapid.StringMatching(`(_Z|\.L)[A-Za-z0-9_.$]{1,9}(@GOTPCREL|@tpoff)?`).Draw(t, "symbol")
	number := rapid.StringMatching(`-?(0x[0-9a-f]{1,8}|[1-9][0-9]{0,8})`).Draw(t, "number")
	forms := [][]string{
		{"%" + reg}, {"$", number}, {"$", "(", symbol, "+", number, ")"}, {"*", "%" + reg}, {"%fs:", number},
		{symbol, "+", number, "(", "%rip", ")"}, {number, "(", "%" + reg, ",", "%rcx", ",", "4", ")"}, {"%zmm17", "{%k1}", "{z}"},
	}
	if syntax == asmparse.Intel {
		forms = [][]string{
			{reg}, {number}, {"OFFSET ", "FLAT:", symbol}, {"QWORD ", "PTR ", symbol, "[", "rip", "+", number, "]"},
			{"[", reg, "+", "rcx", "*", "4", "]"}, {"BYTE ", "PTR ", "fs:", number}, {"st(3)"},
		}
	}
	return spaced(t, rapid.SampledFrom(forms).Draw(t, "form")...)
}

func TestRandomLinesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		syntax := rapid.SampledFrom([]asmparse.Syntax{asmparse.ATT, asmparse.Intel}).Draw(t, "syntax")
		operands := make([]string, rapid.IntRange(0, 4).Draw(t, "operands"))
		for i := range operands {
			operands[i] = drawOperand(t, syntax)
		}
		text := spaced(t,
			rapid.SampledFrom([]string{"", "f:", ".L1: 2:", ".p2align 4,,10;", `.ascii "#;";`}).Draw(t, "start"),
			rapid.SampledFrom([]string{"", "lock "}).Draw(t, "prefix"),
			rapid.SampledFrom([]string{"add ", "vpternlogd\t", "unheardof "}).Draw(t, "mnemonic"),
			strings.Join(operands, ","),
			rapid.SampledFrom([]string{"", "# a, (b", "\r"}).Draw(t, "end"))
		line, err := asmparse.ParseLine(text, syntax)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if line.String() != text {
			t.Fatalf("%q prints as %q", text, line)
		}
		if args := line.Statements[len(line.Statements)-1].Instruction.Decode(syntax).Args; len(args) != len(operands) {
			t.Fatalf("%q has %d operands", text, len(args))
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, src := range samples {
		f.Add(src)
	}
	f.Fuzz(func(t *testing.T, src string) {
		_, _, rest := asmparse.Peek(src)
		asmparse.Arguments(rest)
		_ = slices.Collect(asmparse.Names(rest))
		_ = slices.Collect(asmparse.AArch64.Names(rest))
		file, err := asmparse.Parse(src)
		if err != nil {
			if mistake, ok := errors.AsType[*asmparse.Error](err); !ok || mistake.Line > 1+strings.Count(src, "\n") {
				t.Fatalf("%q: the error has no place in the text: %v", src, err)
			}
			return
		}
		if file.String() != src {
			t.Fatalf("%q prints as %q", src, file)
		}
		for _, line := range file.Lines {
			for _, statement := range line.Statements {
				if statement.Instruction != nil {
					statement.Instruction.Decode(asmparse.ATT)
					statement.Instruction.Decode(asmparse.Intel)
					statement.Instruction.DecodeAArch64()
				}
			}
		}
	})
}

func TestErrorsNameThePlace(t *testing.T) {
	for src, want := range map[string]string{
		"\tret\n\tmovq %rax,, %rbx":         `2:12: unexpected ","`,
		"\tmovq 8(%rsp, %rax":               "1:19: unexpected end of line",
		"\tmovq %rzz, %rax":                 `1:7: unexpected "%rzz"`,
		"this is not assembly":              `1:9: unexpected "not"`,
		"\n\n<html>":                        `3:1: unexpected "<html"`,
		"\tpush " + strings.Repeat("(", 99): "1:39: more than 32 parentheses in an operand",
	} {
		if _, err := asmparse.Parse(src); err == nil || err.Error() != want {
			t.Errorf("%q: got %v, want %s", src, err, want)
		}
	}
}

func TestScanning(t *testing.T) {
	if kind, word, rest := asmparse.Peek("1:\tcall\tf "); kind != asmparse.LabelLine || word != "1" || rest != "call\tf" {
		t.Errorf("Peek gives %v, %q, %q", kind, word, rest)
	}
	names := slices.Collect(asmparse.Names(`$f@GOT+0x10-.L2, ($g)(%rip), "a b" # h`))
	if want := []string{"f", ".L2", "$g", `"a b"`}; !slices.Equal(names, want) {
		t.Errorf("Names gives %q", names)
	}
	if got, want := asmparse.Arguments(`.text, "a,b" ,,x # y,z`), []string{".text", `"a,b"`, "", "x"}; !slices.Equal(got, want) {
		t.Errorf("Arguments gives %q", got)
	}
}

func BenchmarkParseLine(b *testing.B) {
	for b.Loop() {
		if _, err := asmparse.ParseLine("\tmovq\t-24(%rbp,%rax,8), %rdi", asmparse.ATT); err != nil {
			b.Fatal(err)
		}
	}
}
