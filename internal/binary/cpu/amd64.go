package cpu

import (
	"debug/elf"
	"fmt"

	"cwrap/internal/format/layout"
)

// The registers of x86-64.
const (
	RAX Register = iota
	RDX
	RCX
	RBX
	RSI
	RDI
	RBP
	RSP
	R8
	R9
	R10
	R11
	R12
	RIP  Register = 16
	XMM0 Register = 17
	ST0  Register = 33
)

// AMD64 is x86-64.
var AMD64 = Processor{
	Machine:      elf.EM_X86_64,
	SiteSize:     layout.SiteSize,
	StackPointer: RSP, FramePointer: RBP, ProgramCounter: RIP, Link: None,
	CallPushes:   8,
	LowestRandom: 0x5500_0000_0000, AddressEnd: 1 << 47,
	All:         0xffff | 0xffff<<XMM0,
	General:     0xffff,
	Arguments:   1<<RDI | 1<<RSI | 1<<RDX | 1<<RCX | 1<<R8 | 1<<R9 | 0xff<<XMM0,
	Results:     1<<RAX | 1<<RDX | 3<<XMM0,
	CallerSaved: 1<<RAX | 1<<RDI | 1<<RSI | 1<<RDX | 1<<RCX | 1<<R8 | 1<<R9 | 1<<R10 | 1<<R11 | 0xffff<<XMM0,
	VectorAlign: 1 << 28, BitIntAlign: 8, HasX87: true,
	Name: amd64Name,
}

func amd64Name(r Register) string {
	switch {
	case r >= ST0:
		return fmt.Sprintf("st%d", r-ST0)
	case r >= XMM0:
		return fmt.Sprintf("xmm%d", r-XMM0)
	case r >= R8:
		return fmt.Sprintf("r%d", r)
	}
	return [...]string{"rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp"}[r]
}
