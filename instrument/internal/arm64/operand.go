package arm64

import (
	"strconv"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// The general registers that have a role. The others go by their numbers too.
const (
	x0  = 0
	x1  = 1
	x2  = 2
	x4  = 4
	x16 = 16
	x17 = 17
	x18 = 18 // the static chain
	x29 = 29
	x30 = 30
	sp  = asmparse.AArch64SP
)

// aapcs64 leaves x30 out of the caller-saved registers: a tail call passes it on, and nothing reads it after a call.
func aapcs64() *isa.Convention {
	const upToX8, upToX18, v8ToV15 = 1<<9 - 1, 1<<19 - 1, 0xff00
	return &isa.Convention{
		Stack: sp, Frame: x29, StackPointer: general(sp), HookFunction: x0, HookArguments: 1<<x0 | 1<<x1,
		Arguments: upToX8 | 1<<x18, CallerSaved: upToX18, KeptVectors: v8ToV15,
	}
}

func general(number uint8) isa.Register {
	return isa.Register{Class: isa.General, Number: number, Size: isa.WordSize}
}

func inRegister(r isa.Register) isa.Operand { return isa.Operand{Kind: isa.InRegister, Register: r} }

func registerOf(reg asmparse.AArch64Reg) isa.Register {
	r := isa.Register{Class: isa.Vector, Number: reg.Number, Size: sizeOf(reg.Bank)}
	switch {
	case reg.Bank == 0:
		return isa.Register{}
	case reg.Bank == 'p' || reg.Number == asmparse.AArch64Zero:
		r.Class = isa.OtherRegister
	case reg.Bank == 'x' || reg.Bank == 'w':
		r.Class = isa.General
	}
	return r
}

// sizeOf gives a scalable register the least size that it can have.
func sizeOf(bank byte) uint8 {
	switch bank {
	case 'b':
		return 1
	case 'h', 'p':
		return 2
	case 'w', 's':
		return 4
	case 'x', 'd':
		return 8
	}
	return 16
}

// operandOf takes the first register of a list. The Code of an index is its extension, and Scale is what its shift makes of 1.
func operandOf(arg asmparse.AArch64Arg) isa.Operand {
	operand := isa.Operand{Symbol: arg.Symbol, Relocation: arg.Reloc, Reference: referenceOf(arg.Reloc), Offset: arg.Offset, IsOpaque: arg.Complex}
	switch {
	case arg.Kind == asmparse.Register && len(arg.Regs) > 0:
		return inRegister(registerOf(arg.Regs[0]))
	case arg.Kind != asmparse.Memory:
		operand.IsOpaque = operand.IsOpaque || arg.Shift != "" && arg.Shift != "lsl"
		operand.Offset <<= arg.ShiftAmount & 63
	case arg.PostIndex:
		return isa.Operand{Kind: isa.InMemory, Base: registerOf(arg.Base)}
	case operand.Reference == isa.GOTEntry: // its base only finds the GOT
		operand.Kind = isa.InMemory
	default:
		operand.Kind, operand.Base, operand.Index = isa.InMemory, registerOf(arg.Base), registerOf(arg.Index)
		operand.IsOpaque = operand.IsOpaque || arg.Shift == "mul vl"
		if arg.Index.Bank != 0 {
			operand.Scale = 1 << (arg.ShiftAmount & 7)
		}
		if arg.Shift == "sxtw" {
			operand.Index.Code = signExtended
		}
	}
	return operand
}

// signExtended is the Code of an index of 32 bits that has a sign.
const signExtended = 1

func referenceOf(relocation string) isa.Reference {
	switch relocation {
	case "":
		return isa.Direct
	case "lo12":
		return isa.LowBits
	case "got", "got_lo12", "gotpage_lo15":
		return isa.GOTEntry
	}
	return isa.OtherReference
}

func spell(r isa.Register) string {
	number := strconv.Itoa(int(r.Number))
	switch {
	case r.Class == isa.Vector:
		return "d" + number
	case r.Class != isa.General:
		return "xzr"
	case r.Number == sp:
		return "sp"
	}
	return "x" + number
}
