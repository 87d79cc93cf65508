package sysv

import (
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/format/layout"
)

// instructions is a function's code in the order of addresses.
type instructions []x86asm.Inst

// decode leaves out sites, and returns nil if an instruction is unknown.
func decode(code []byte) (decoded instructions) {
	const endbr64 = "\xf3\x0f\x1e\xfa"
	for len(code) > 0 {
		if len(code) >= len(endbr64) && string(code[:len(endbr64)]) == endbr64 {
			code = code[len(endbr64):]
			continue
		}
		instruction, err := x86asm.Decode(code, 64)
		if err != nil || instruction.Op == 0 {
			return nil
		}
		if opcode := instruction.Opcode >> 24; opcode != layout.SiteOff && instruction.Op != x86asm.NOP {
			decoded = append(decoded, instruction)
		}
		code = code[instruction.Len:]
	}
	return decoded
}

// clobbers reports whether the code uses a register, and does not both save and restore it.
func (code instructions) clobbers(register x86asm.Reg) bool {
	isMemory := func(operand x86asm.Arg) bool { _, ok := operand.(x86asm.Mem); return ok }
	first := slices.IndexFunc(code, func(i x86asm.Inst) bool { return mentions(i, register) })
	if first < 0 {
		return false
	}
	i := code[first]
	saves := (i.Op == x86asm.PUSH && i.Args[0] == register) || (i.Op == x86asm.MOV && isMemory(i.Args[0]) && i.Args[1] == register)
	restores := slices.ContainsFunc(code, func(i x86asm.Inst) bool {
		return i.Args[0] == register && (i.Op == x86asm.POP || (i.Op == x86asm.MOV && isMemory(i.Args[1])))
	})
	return !saves || (!restores && code.has(x86asm.RET))
}

// callsUnprepared reports whether there is a call without the 32 bytes of stack that ms_abi gives a callee. Before it calls
// a System V function, ms_abi needs more than that to save registers.
func (code instructions) callsUnprepared() bool {
	reserves := func(i x86asm.Inst) bool {
		size, isConstant := i.Args[1].(x86asm.Imm)
		return i.Args[0] == x86asm.RSP && (!isConstant || size >= 32 || size < 0)
	}
	return code.has(x86asm.CALL) && !slices.ContainsFunc(code, reserves)
}

func (code instructions) has(op x86asm.Op) bool {
	return slices.ContainsFunc(code, func(i x86asm.Inst) bool { return i.Op == op })
}

// leavesUnread reports whether the code sets the register before a ret, for no reader but the caller.
func (code instructions) leavesUnread(register x86asm.Reg) bool {
	isUnread := false
	for _, i := range code {
		_, isBranch := i.Args[0].(x86asm.Rel)
		switch {
		case i.Op == x86asm.RET && isUnread:
			return true
		case isBranch || i.Op == x86asm.CALL || i.Op == x86asm.JMP:
			isUnread = false
		case mentions(i, register):
			isUnread = widened(i.Args[0]) == register && i.Args[1] != nil && !isComparison(i.Op)
		}
	}
	return false
}

// neverSets reports whether neither the code nor anything that it calls can put a value in the register.
func (code instructions) neverSets(register x86asm.Reg) bool {
	return !slices.ContainsFunc(code, func(i x86asm.Inst) bool {
		return mentions(i, register) || i.Op == x86asm.CALL || i.Op == x86asm.JMP
	})
}

// ignoresIncoming reports whether the code has no use for what the register holds at the entry.
func (code instructions) ignoresIncoming(register x86asm.Reg) bool {
	first := slices.IndexFunc(code, func(i x86asm.Inst) bool { return mentions(i, register) })
	if first < 0 {
		return code.has(x86asm.RET) || !code.has(x86asm.JMP) // a tail call may pass it on
	}
	i := code[first]
	isLoad := slices.Contains([]x86asm.Op{x86asm.MOV, x86asm.MOVZX, x86asm.MOVSX, x86asm.MOVSXD, x86asm.MOVD, x86asm.MOVQ, x86asm.LEA}, i.Op)
	return (isLoad && !uses(i.Args[1], register) && widened(i.Args[0]) == register) || (i.Op == x86asm.XOR && i.Args[0] == i.Args[1])
}

// readsIncoming reports whether the code plainly uses what the register holds at the entry. It is not the opposite of
// ignoresIncoming: in doubt, both say no.
func (code instructions) readsIncoming(register x86asm.Reg) bool {
	first := slices.IndexFunc(code, func(i x86asm.Inst) bool {
		return mentions(i, register) || i.Op == x86asm.JMP || i.Op == x86asm.RET || i.Op == x86asm.CALL
	})
	if first < 0 || !mentions(code[first], register) {
		return false
	}
	i := code[first]
	isDestination := widened(i.Args[0]) == register && !isComparison(i.Op)
	isUpdated := slices.Contains([]x86asm.Op{x86asm.ADD, x86asm.AND, x86asm.SHL, x86asm.SHR, x86asm.SAR}, i.Op)
	return !isDestination || isUpdated || (i.Op == x86asm.MOV && uses(i.Args[1], register))
}

func isComparison(op x86asm.Op) bool {
	return slices.Contains([]x86asm.Op{x86asm.CMP, x86asm.TEST, x86asm.BT, x86asm.PTEST, x86asm.COMISS, x86asm.COMISD, x86asm.UCOMISS,
		x86asm.UCOMISD, x86asm.VCOMISS, x86asm.VCOMISD, x86asm.VUCOMISS, x86asm.VUCOMISD, x86asm.VPTEST}, op)
}

func mentions(i x86asm.Inst, register x86asm.Reg) bool {
	return slices.ContainsFunc(i.Args[:], func(operand x86asm.Arg) bool { return uses(operand, register) })
}

func uses(operand x86asm.Arg, register x86asm.Reg) bool {
	if memory, ok := operand.(x86asm.Mem); ok {
		return widened(memory.Base) == register || widened(memory.Index) == register
	}
	return widened(operand) == register
}

// widened returns the 64-bit or xmm register that an operand names some of, or 0.
func widened(operand x86asm.Arg) x86asm.Reg {
	switch r, _ := operand.(x86asm.Reg); {
	case r >= x86asm.AL && r <= x86asm.BL:
		return x86asm.RAX + r - x86asm.AL
	case r >= x86asm.AH && r <= x86asm.R15B: // ah to bh, then spl on
		return x86asm.RAX + r - x86asm.AH
	case r >= x86asm.AX && r <= x86asm.R15:
		return x86asm.RAX + (r-x86asm.AX)%16
	case r == x86asm.Y0:
		return x86asm.X0
	default:
		return r
	}
}
