package amd64

import (
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// The general registers, numbered as in the instruction encoding.
const (
	rax = iota
	rcx
	rdx
	rbx
	rsp
	rbp
	rsi
	rdi
	r8
	r9
	r10
	r11
)

func systemV() *isa.Convention {
	const arguments = 1<<rdi | 1<<rsi | 1<<rdx | 1<<rcx | 1<<r8 | 1<<r9 | 1<<rax | 1<<r10
	return &isa.Convention{
		Stack: rsp, Frame: rbp, StackPointer: registerOf(x86asm.RSP), HookFunction: rdi, HookArguments: 1<<rdi | 1<<rsi,
		Arguments: arguments, CallerSaved: arguments | 1<<r11,
	}
}

func registerOf(reg x86asm.Reg) isa.Register {
	const generalCount, vectorCount = 16, 32
	part := func(class isa.Class, number x86asm.Reg, size uint8) isa.Register {
		return isa.Register{Class: class, Number: uint8(number), Size: size, Code: uint8(reg)}
	}
	switch {
	case reg == 0:
		return isa.Register{}
	case reg < x86asm.AH:
		return part(isa.General, reg-x86asm.AL, 1)
	case reg < x86asm.AX: // AH to BH come between BL and SPB
		return part(isa.General, reg-x86asm.AH, 1)
	case reg <= x86asm.R15:
		return part(isa.General, (reg-x86asm.AX)%generalCount, 2<<((reg-x86asm.AX)/generalCount))
	case x86asm.X0 <= reg && reg <= x86asm.Z31:
		return part(isa.Vector, (reg-x86asm.X0)%vectorCount, 16<<((reg-x86asm.X0)/vectorCount))
	case reg == x86asm.RIP:
		return part(isa.ProgramCounter, 0, 0)
	}
	return part(isa.OtherRegister, 0, 0)
}

func operandOf(arg asmparse.Arg) isa.Operand {
	operand := isa.Operand{
		Register: registerOf(arg.Reg), Segment: registerOf(arg.Segment), Base: registerOf(arg.Base), Index: registerOf(arg.Index),
		Scale: arg.Scale, Symbol: arg.Symbol, Relocation: arg.Reloc, Reference: referenceOf(arg.Reloc), Offset: arg.Offset,
		IsOpaque: arg.Complex || arg.Minus != "", IsThreadLocal: arg.Segment == x86asm.FS || arg.Segment == x86asm.GS,
	}
	switch arg.Kind {
	case asmparse.Register:
		operand.Kind = isa.InRegister
	case asmparse.Memory:
		operand.Kind = isa.InMemory
	}
	return operand
}

func referenceOf(relocation string) isa.Reference {
	switch relocation {
	case "":
		return isa.Direct
	case "PLT":
		return isa.ViaPLT
	case "GOTOFF", "PLTOFF":
		return isa.GOTOffset
	case "GOT", "GOTPLT", "GOTPCREL":
		return isa.GOTEntry
	}
	return isa.OtherReference
}

// spell writes an operand in AT&T syntax, for use after more bytes have been pushed.
func spell(operand isa.Operand, pushed int64) string {
	if operand.Kind == isa.InRegister {
		return spellRegister(operand.Register)
	}
	if operand.Base.IsWhole(rsp) {
		operand.Offset += pushed
	}
	text := strconv.FormatInt(operand.Offset, 10)
	if operand.Symbol != "" {
		text += "+" + strings.TrimSuffix(operand.Symbol+"@"+operand.Relocation, "@")
	}
	if operand.Segment.Class != isa.NoRegister {
		text = spellRegister(operand.Segment) + ":" + text
	}
	switch {
	case operand.Index.Class != isa.NoRegister:
		return fmt.Sprintf("%s(%s,%s,%d)", text, spellRegister(operand.Base), spellRegister(operand.Index), operand.Scale)
	case operand.Base.Class != isa.NoRegister:
		return text + "(" + spellRegister(operand.Base) + ")"
	}
	return text
}

func spellRegister(r isa.Register) string {
	switch r.Class {
	case isa.NoRegister:
		return ""
	case isa.Vector:
		return "%xmm" + strconv.Itoa(int(r.Number))
	}
	return "%" + strings.ToLower(x86asm.Reg(r.Code).String())
}
