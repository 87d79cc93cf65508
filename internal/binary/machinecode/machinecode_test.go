package machinecode_test

import (
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/testenv"
)

const rbx, rbp = cpu.RBX, cpu.RBP

// code is a program of one function, from the label "_start" to "end".
type code struct {
	processor *cpu.Processor
	read      machinecode.Reader
	symbols   []elf.Symbol
}

func (c code) address(name string) uint64 {
	return c.symbols[slices.IndexFunc(c.symbols, func(s elf.Symbol) bool { return s.Name == name })].Value
}

func (c code) ranges() []debuginfo.Range {
	return []debuginfo.Range{{Start: c.address("_start"), End: c.address("end")}}
}

func (c code) function() *machinecode.Function {
	return machinecode.Read(c.processor, c.read, c.ranges())
}

// assemble returns a function for x86-64, and the address of its label "here".
func assemble(t *testing.T, body string) (f *machinecode.Function, here uint64) {
	testenv.NeedTarget(t, "x86_64")
	c := assembleWith(t, "", body)
	return c.function(), c.address("here")
}

func assembleWith(t *testing.T, toolPrefix, body string) code {
	testenv.Need(t, toolPrefix+"as", toolPrefix+"ld")
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "f.s"), []byte(".globl _start\n_start: "+body+"\nend: ret\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, dir, toolPrefix+"as", "f.s", "-o", "f.o")
	testenv.Run(t, dir, toolPrefix+"ld", "f.o", "-o", "f")
	file, err := elf.Open(filepath.Join(dir, "f"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	return code{cpu.OfFile(file), machinecode.FromELF(file), symbols}
}

// switchTo is a jump through a table that leads to "here" and to the instruction after the jump.
const switchTo = "lea 9f(%rip), %r8; movslq (%r8,%rdi,4), %r9; add %r8, %r9; jmp *%r9; 8:" +
	".pushsection .rodata; 9: .long 8b-9b, here-9b, 0; .popsection;"

func TestRegisters(t *testing.T) {
	for _, c := range []struct {
		before   string
		register cpu.Register
		holds    bool
	}{
		{"", cpu.RDX, true},
		{"endbr64; vzeroupper", cpu.RDX, true},
		{"", rbx, false},
		{"mov %rdi, %rbx; call end", rbx, true},
		{"mov %rdi, %rbx; pop %rbx", rbx, false},
		{"mul %rsi", cpu.RDX, false},
		{"ret", cpu.RSI, false}, // a landing pad
		{"ret", rbx, true},
		{"ret; mov %rax, %rdi", cpu.RAX, true},
		{"mul %rsi", cpu.RAX, true},
		{"imul %rsi, %rdi", cpu.RDX, true},
		{"mulx %rsi, %rax, %rcx", cpu.RCX, false},
		{"div %rsi", cpu.RDX, true},
		{"mul %rsi; mov %rdx, %rcx", cpu.RCX, false},
		{"mul %rsi; shr $3, %rdx", cpu.RDX, true},
		{"rep stosq", cpu.RDI, false},
		{"call end", cpu.RSI, false},
		{"call end", cpu.XMM0 + 2, false},
		{"call end; cmp $1, %rsi", cpu.RSI, true},
		{"je here; mul %rsi", cpu.RDX, false},
		{"je here; mul %rsi; ret; nop", cpu.RDX, true},
		{"mul %rsi;" + switchTo + "mov $1, %edx", cpu.RDX, false},
		{".byte 0x06", cpu.RDX, false},
	} {
		if f, here := assemble(t, c.before+"; here: ret"); f.Holds(here, c.register) != c.holds {
			t.Errorf("after %q, that %s holds a value should be %t", c.before, cpu.AMD64.Name(c.register), c.holds)
		}
	}
}

func TestMemory(t *testing.T) {
	slot := machinecode.At(cpu.RSP, 8)
	for _, c := range []struct {
		before string
		place  machinecode.Address
		holds  bool
	}{
		{"", slot, true},
		{"sub $24, %rsp", slot, false},
		{"sub $24, %rsp; mov %rdi, 8(%rsp); call end; mov %rax, (%rbx)", slot, true},
		{"sub $24, %rsp; mov %edi, 8(%rsp)", slot, false},
		{"sub $24, %rsp; mov %edi, 8(%rsp); mov %esi, 12(%rsp)", slot, true},
		{"sub $24, %rsp; mov %rdi, (%rsp); push %rax", slot, true},
		{"sub $24, %rsp; je here; mov %rdi, 8(%rsp)", slot, false},
		{"push %rbp; mov %rsp, %rbp", machinecode.At(rbp, 16), true},
		{"push %rbp; mov %rsp, %rbp; mov %rdi, -4096(%rbp)", machinecode.At(rbp, -4096), true},
		{"sub $24, %rsp; lea 8(%rsp), %rax", slot, false},
		{"1: sub $16, %rsp; jne 1b", slot, false},
		{"mov %rax, 8(%rbx)", machinecode.At(rbx, 8), false},
	} {
		if f, here := assemble(t, c.before+"; here: ret"); f.HoldsBytes(here, c.place, 8, rbp) != c.holds {
			t.Errorf("after %q, that %v holds a value should be %t", c.before, c.place, c.holds)
		}
	}
}

func TestCallThatNeverReturns(t *testing.T) {
	if f, here := assemble(t, "je here; call end; nop; here: jne 1f; ret; 1: call end"); !f.Holds(here, cpu.RSI) {
		t.Error("the call has overwritten rsi")
	}
}

func TestLive(t *testing.T) {
	f, here := assemble(t, "here: push %rcx; xor %edx, %edx; mov %rdi, %r8; je 1f; add (%rsi), %r9; 1: add %r8, %rdx; ret")
	if live, want := f.Live(here), cpu.SetOf(cpu.RDI, cpu.RSI, cpu.R9); live != want {
		t.Errorf("got %#x, want %#x", live, want)
	}
}

func TestPaths(t *testing.T) {
	for _, body := range []string{"one: je here; ret; nop; here: ret", "two: je here; inc %eax; here: ret", "two: je 1f; inc %eax; 1: dec %eax; here: ret"} {
		if f, here := assemble(t, body); f.HasOnePath(here) != strings.HasPrefix(body, "one") {
			t.Errorf("the paths of %q are miscounted", body)
		}
	}
}
