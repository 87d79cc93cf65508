package machinecode_test

import (
	"slices"
	"testing"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/testenv"
)

func arm64Code(t *testing.T, body string) code {
	testenv.NeedCross(t)
	return assembleWith(t, testenv.Cross(""), ".arch armv8.5-a+sve; "+body)
}

// arm64Switch leads to the instruction after it and to "here". The table's third entry, which leads back, is past its bound.
const arm64Switch = "adrp x9, 9f; add x9, x9, :lo12:9f; 7: cmp w0, #1; b.hi end; ldrb w10, [x9, w0, uxtw]; adr x11, 8f; add x10, x11, w10, sxtb #2; br x10; 8:" +
	".pushsection .rodata; 9: .byte 0, (here-8b)/4, (7b-8b)/4; .popsection;"

func TestARM64Registers(t *testing.T) {
	for _, c := range []struct {
		before   string
		register cpu.Register
		holds    bool
	}{
		{"bti c; paciasp; nop", 7, true},
		{"", cpu.V0 + 7, true},
		{"", 19, false},
		{"stp x19, x20, [sp, #-16]!", 19, false},
		{"mov x19, x0; bl end", 19, true},
		{"mov x19, x9", 19, false},
		{"bl end", 2, false},
		{"bl end", cpu.V0 + 4, false},
		{"fmov d8, d0; bl end", cpu.V0 + 8, true},
		{"bl end; cmp x2, #1", 2, true},
		{"ldr x9, [x0], #8", 9, true},
		{"ldaddal w1, w9, [x0]", 9, true},
		{"casp x2, x3, x4, x5, [x0]", 3, false},
		{"ld2 {v0.4s, v1.4s}, [x0]", cpu.V0 + 1, false},
		{"ldp x2, x3, [x0]", 3, false},
		{"ldp x1, x2, [x0]", 2, true},
		{"cntw x9", 0, false},
		{"cbz x0, here; mov x9, #1", 9, false},
		{"bl end;" + arm64Switch + "mov x2, #1", 2, false},
	} {
		if code := arm64Code(t, c.before+"; here: ret"); code.function().Holds(code.address("here"), c.register) != c.holds {
			t.Errorf("after %q, that %s holds a value should be %t", c.before, cpu.ARM64.Name(c.register), c.holds)
		}
	}
}

func TestARM64Memory(t *testing.T) {
	for before, holds := range map[string]bool{
		"":                                      true,
		"sub sp, sp, #16":                       false,
		"sub sp, sp, #16; str x0, [sp, #8]":     true,
		"sub sp, sp, #16; str w0, [sp, #8]":     false,
		"stp x0, x1, [sp, #-16]!":               true,
		"str x0, [sp, #-16]!":                   false,
		"str q0, [sp, #-16]!":                   true,
		"stp s0, s1, [sp, #-8]; sub sp, sp, 16": true,
		"sub sp, sp, #32; ldr x0, [sp], #16":    false,
		"addvl sp, sp, #-1":                     false,
	} {
		if code := arm64Code(t, before+"; here: ret"); code.function().HoldsBytes(code.address("here"), machinecode.At(cpu.SP, 8), 8, cpu.X29) != holds {
			t.Errorf("after %q, that [sp+8] holds a value should be %t", before, holds)
		}
	}
}

func TestCopies(t *testing.T) {
	for before, want := range map[string]cpu.Registers{
		"mov x0, x8; str x1, [x0]":        cpu.SetOf(0, 8),
		"mov x0, x8; str x1, [x8], #8":    cpu.SetOf(0),
		"mov x19, x8; bl end":             cpu.SetOf(19),
		"cbz x0, here; mov x1, x8":        cpu.SetOf(8),
		"1: ldr x8, [x8]; cbnz x0, 1b":    0,
		"cbz x0, here; mov x8, x1; br x2": 0,
	} {
		if code := arm64Code(t, before+"; here: ret"); code.function().CopiesOf(code.address("here"), cpu.X8) != want {
			t.Errorf("after %q, the copies of x8 should be %#x", before, want)
		}
	}
}

func TestARM64Steps(t *testing.T) {
	code := arm64Code(t, "stp x29, x30, [sp, #-32]!; mov x29, sp; sub sp, sp, x1;"+arm64Switch+"first: nop; here: ldp x29, x30, [sp], #32")
	steps := machinecode.Steps(&cpu.ARM64, code.read, code.ranges())
	if steps[0].StackChange != -32 || !steps[1].SetsFramePointer || !steps[2].LosesStack || steps[len(steps)-1].StackChange != 32 {
		t.Errorf("the frame is misread: %+v", steps)
	}
	jump := steps[slices.IndexFunc(steps, func(s machinecode.Step) bool { return s.IsComputed })]
	if want := []uint64{code.address("first"), code.address("here")}; !slices.Equal(jump.Targets, want) {
		t.Errorf("the switch leads to %#x, want %#x", jump.Targets, want)
	}
}
