package machinecode

import (
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/image"
)

// amd64 decodes x86-64.
type amd64 struct{}

func (amd64) decode(code []byte, address uint64) (i instruction, length int) {
	const endbr64, vzeroupper = "\xf3\x0f\x1e\xfa", "\xc5\xf8\x77"
	i, length = instruction{address: address}, image.InstructionLength(code)
	inst, err := x86asm.Decode(code, 64)
	switch {
	case string(code[:length]) == endbr64, string(code[:length]) == vzeroupper:
	case err != nil || inst.Len != length:
		i.spoils = cpu.AMD64.All &^ cpu.SetOf(cpu.RSP)
	case inst.Op == x86asm.NOP:
		i.flow = padding
	default:
		i.addOperands(&inst)
		i.addImplicitOperands(&inst)
		i.addMove(&inst)
		i.addFlow(&inst)
	}
	return i, length
}

func (i *instruction) addOperands(inst *x86asm.Inst) {
	next := i.address + uint64(inst.Len)
	for position, arg := range inst.Args {
		isWritten := position == 0 && writesFirst(inst) || position == 1 && (inst.Op == x86asm.XCHG || inst.Op == x86asm.XADD)
		switch arg := arg.(type) {
		case x86asm.Reg:
			if isWritten {
				i.sets |= setOf(arg)
			}
			if (!isWritten || readsFirst(inst)) && !ignoresOperands(inst) {
				i.reads |= setOf(arg)
			}
		case x86asm.Mem:
			i.reads |= setOf(arg.Base) | setOf(arg.Index)
			i.memory, i.size = addressOf(arg, next), int64(inst.MemBytes)
		case x86asm.Rel:
			i.target = next + uint64(arg)
		}
	}
	if inst.Op == x86asm.LEA {
		i.size = 0
	}
}

func writesFirst(inst *x86asm.Inst) bool {
	switch inst.Op {
	case x86asm.CMP, x86asm.TEST, x86asm.BT, x86asm.PUSH, x86asm.CALL, x86asm.JMP, x86asm.MUL, x86asm.DIV, x86asm.IDIV, x86asm.PTEST:
		return false
	case x86asm.IMUL:
		return inst.Args[1] != nil
	}
	return !strings.Contains(inst.Op.String(), "COMIS")
}

// readsFirst reports whether the result depends on what the destination held.
func readsFirst(inst *x86asm.Inst) bool {
	name := inst.Op.String()
	startsName := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return inst.Args[2] == nil && !slices.ContainsFunc([]string{"MOV", "LEA", "SET", "CVT", "POP", "V", "BS", "LZ", "TZ", "PMOV", "SQRT"}, startsName)
}

// ignoresOperands recognises the idioms for 0 and -1, and a push, which mostly saves a register or aligns the stack.
func ignoresOperands(inst *x86asm.Inst) bool {
	switch inst.Op {
	case x86asm.XOR, x86asm.SUB, x86asm.SBB, x86asm.PXOR, x86asm.XORPS, x86asm.XORPD, x86asm.PCMPEQD:
		return inst.Args[0] == inst.Args[1]
	case x86asm.OR:
		return inst.Args[1] == x86asm.Imm(-1)
	}
	return inst.Op == x86asm.PUSH
}

func (i *instruction) addImplicitOperands(inst *x86asm.Inst) {
	const rax, rcx, rdx cpu.Registers = 1 << cpu.RAX, 1 << cpu.RCX, 1 << cpu.RDX
	switch inst.Op {
	case x86asm.MUL, x86asm.IMUL:
		if !writesFirst(inst) { // gcc sees one value of two words, and follows only its first register
			i.reads, i.sets, i.spoils = i.reads|rax, rax, rdx
		}
	case x86asm.MULX:
		i.spoils, i.sets = i.sets, setOf(inst.Args[1].(x86asm.Reg))
	case x86asm.DIV, x86asm.IDIV:
		i.reads, i.sets = i.reads|rax, rax|rdx
	case x86asm.CWD, x86asm.CDQ, x86asm.CQO:
		i.reads, i.sets = rax, rdx
	case x86asm.CBW, x86asm.CWDE, x86asm.CDQE, x86asm.CMPXCHG, x86asm.LAHF:
		i.reads, i.sets = i.reads|rax, i.sets|rax
	case x86asm.CMPXCHG8B, x86asm.CMPXCHG16B, x86asm.RDTSC, x86asm.RDTSCP, x86asm.RDPMC, x86asm.XGETBV:
		i.spoils = rax | rcx | rdx
	case x86asm.CPUID:
		i.spoils = rax | rcx | rdx | cpu.SetOf(cpu.RBX)
	case x86asm.SYSCALL:
		i.sets, i.spoils = rax, rcx|cpu.SetOf(cpu.R11)
	case x86asm.PCMPESTRI, x86asm.PCMPISTRI:
		i.sets, i.spoils = 0, rcx
	case x86asm.PCMPESTRM, x86asm.PCMPISTRM:
		i.sets, i.spoils = 0, cpu.SetOf(cpu.XMM0)
	case x86asm.LEAVE:
		i.sets, i.spoils = cpu.SetOf(cpu.RSP), cpu.SetOf(cpu.RBP)
	case x86asm.CALL:
		i.sets, i.spoils = cpu.AMD64.Results, cpu.AMD64.CallerSaved&^cpu.AMD64.Results
	}
	if isStringOperation(inst) {
		i.spoils, i.memory = rcx|cpu.SetOf(cpu.RSI, cpu.RDI), Address{}
	}
}

func isStringOperation(inst *x86asm.Inst) bool {
	const first, last, firstTest, lastTest = 0xa4, 0xaf, 0xa8, 0xa9
	opcode := inst.Opcode >> 24
	return opcode >= first && opcode <= last && (opcode < firstTest || opcode > lastTest)
}

// addMove recognises copies of a register, and steps by a constant.
func (i *instruction) addMove(inst *x86asm.Inst) {
	const word = 8
	to, toRegister := inst.Args[0].(x86asm.Reg)
	from, fromRegister := inst.Args[1].(x86asm.Reg)
	constant, isConstant := inst.Args[1].(x86asm.Imm)
	switch {
	case inst.Op == x86asm.PUSH:
		i.move(cpu.RSP, cpu.RSP, -word)
		i.memory, i.size = At(cpu.RSP, -word), word
	case inst.Op == x86asm.POP: // what it loads is a register of the caller's, or padding
		i.spoils, i.sets = i.sets, 0
		i.move(cpu.RSP, cpu.RSP, word)
	case !toRegister || to < x86asm.EAX || to > x86asm.R15:
	case inst.Op == x86asm.MOV && fromRegister:
		i.move(numberOf(to), numberOf(from), 0)
	case inst.Op == x86asm.LEA && i.memory.kind == fromBase:
		i.move(numberOf(to), i.memory.base, i.memory.offset)
	case inst.Op == x86asm.ADD && isConstant:
		i.move(numberOf(to), numberOf(to), int64(constant))
	case inst.Op == x86asm.SUB && isConstant:
		i.move(numberOf(to), numberOf(to), -int64(constant))
	}
}

func (i *instruction) addFlow(inst *x86asm.Inst) {
	switch {
	case inst.Op == x86asm.CALL:
		i.flow = call
	case inst.Op == x86asm.JMP:
		i.flow = jump
	case inst.Op == x86asm.RET, inst.Op == x86asm.UD2, inst.Op == x86asm.HLT:
		i.flow = leaves
	case i.target != 0:
		i.flow = branch
	}
}

func setOf(r x86asm.Reg) cpu.Registers { return cpu.SetOf(numberOf(r)) & cpu.AMD64.All }

// numberOf returns the DWARF number of the register that r is a part of.
func numberOf(r x86asm.Reg) cpu.Register {
	general := [...]cpu.Register{cpu.RAX, cpu.RCX, cpu.RDX, cpu.RBX, cpu.RSP, cpu.RBP, cpu.RSI, cpu.RDI, 8, 9, 10, 11, 12, 13, 14, 15}
	const lowBytes, vectorNames = 4, 32
	switch {
	case r >= x86asm.AL && r <= x86asm.BL:
		return general[r-x86asm.AL]
	case r >= x86asm.AH && r <= x86asm.R15B:
		return general[r-x86asm.AL-lowBytes]
	case r >= x86asm.AX && r <= x86asm.R15:
		return general[int(r-x86asm.AX)%len(general)]
	case r >= x86asm.X0 && r <= x86asm.Z31 && (r-x86asm.X0)%vectorNames < 16:
		return cpu.XMM0 + cpu.Register((r-x86asm.X0)%vectorNames)
	}
	return cpu.None
}

func addressOf(operand x86asm.Mem, next uint64) Address {
	offset := int64(int32(operand.Disp)) // x86asm does not extend the sign of 32 bits
	switch {
	case operand.Segment == x86asm.FS, operand.Segment == x86asm.GS:
		return Address{}
	case operand.Base == x86asm.RIP:
		return Address{kind: absolute, offset: int64(next) + offset}
	case operand.Base == 0 && operand.Index == 0:
		return Address{kind: absolute, offset: offset}
	case operand.Base == 0:
		return Address{kind: indexed, offset: offset}
	case operand.Index == 0:
		return At(numberOf(operand.Base), offset)
	}
	return Address{}
}
