package amd64

import (
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// instruction is one whose effect is being worked out.
type instruction struct {
	asmparse.Inst
	isa.Effect
}

func effectOf(inst asmparse.Inst) *isa.Effect {
	e := instruction{inst, isa.Effect{Width: widthOf(inst), IsCall: inst.Name == "call"}}
	for _, arg := range inst.Args {
		e.Operands = append(e.Operands, operandOf(arg))
	}
	e.classify()
	if !e.hasItsOperands() {
		e.Action, e.Results = isa.Unknown, 0
	}
	e.findRegisters()
	effect := e.Effect
	return &effect
}

func (e *instruction) hasItsOperands() bool {
	switch {
	case e.Results > len(e.Args):
		return false
	case isa.Copies <= e.Action && e.Action <= isa.Exchanges:
		return len(e.Args) == 2
	}
	return e.Action != isa.Pushes || len(e.Args) == 1
}

func (e *instruction) findRegisters() {
	e.Reads = e.Implicit
	for i, operand := range e.Operands {
		e.Reads |= isa.SetOf(operand.Base, operand.Index)
		// A write of 32 bits clears the rest.
		if r := operand.Register; i == 0 && r.Class == isa.General && r.Size >= 4 && e.replacesResult() {
			e.Defines = isa.SetOf(r)
		} else {
			e.Reads |= isa.SetOf(r)
		}
	}
	isZeroing := e.Name == "xor" && len(e.Args) == 2 && e.Args[0] == e.Args[1] && e.Args[0].Kind == asmparse.Register
	switch {
	case e.Action == isa.Unknown:
		e.Reads = isa.AllRegisters
	case isZeroing && e.Width >= 4:
		e.Reads, e.Defines = 0, e.Reads
	}
}

func (e *instruction) replacesResult() bool {
	return e.Action == isa.Copies || e.Action == isa.TakesAddress || e.Action == isa.Pops || e.Name == "movzx" || strings.HasPrefix(e.Name, "movsx")
}

func (e *instruction) classify() {
	e.Results = 1
	switch e.Name {
	case "mov", "movq", "vmovq", "movsd", "vmovsd", "movaps", "movapd", "movups", "movupd", "movdqa", "movdqu",
		"vmovaps", "vmovapd", "vmovups", "vmovupd", "vmovdqa", "vmovdqu", "vmovdqa64", "vmovdqu64":
		e.classifyMove()
	case "lea":
		e.Action = isa.TakesAddress
	case "add":
		e.Action = isa.Adds
	case "sub":
		e.Action = isa.Subtracts
	case "and":
		e.Action = isa.Masks
	case "xchg":
		e.Action, e.Results = isa.Exchanges, 2
	case "push":
		e.Action, e.Results, e.Implicit = isa.Pushes, 0, 1<<rsp
	case "pop":
		e.Action, e.Implicit = isa.Pops, 1<<rsp
	case "leave":
		e.Action, e.Results, e.Implicit = isa.LeavesFrame, 0, 1<<rsp|1<<rbp
	case "adc", "sbb", "or", "xor", "not", "neg", "inc", "dec", "shl", "shr", "sar", "rol", "ror", "rcl", "rcr", "shld", "shrd",
		"movzx", "movsx", "movsxd", "movbe", "movnti", "bswap", "bsf", "bsr", "lzcnt", "tzcnt", "popcnt", "bts", "btr", "btc",
		"crc32", "andn", "bextr", "bzhi", "blsi", "blsr", "blsmsk", "pdep", "pext", "rorx", "sarx", "shlx", "shrx", "stmxcsr":
	case "cmp", "test", "bt", "nop", "endbr64", "pause", "lfence", "mfence", "sfence", "vzeroupper", "ldmxcsr", "cld", "rex64", "cs",
		"comiss", "comisd", "ucomiss", "ucomisd", "vcomiss", "vcomisd", "vucomiss", "vucomisd", "call", "jmp":
		e.Results = 0
	case "imul", "mul", "div", "idiv":
		if len(e.Args) < 2 {
			e.Results, e.Implicit = 0, 1<<rax|1<<rdx
		}
	case "cbw", "cwde", "cdqe":
		e.Results, e.Implicit = 0, 1<<rax
	case "cwd", "cdq", "cqo", "rdtsc":
		e.Results, e.Implicit = 0, 1<<rax|1<<rdx
	case "xadd", "mulx", "cmpxchg":
		e.Results, e.Implicit = 2, 1<<rax|1<<rdx
	case "pcmpestri", "pcmpistri", "vpcmpestri", "vpcmpistri", "pcmpestrm", "pcmpistrm", "vpcmpestrm", "vpcmpistrm",
		"fxsave", "fxsave64", "fxrstor", "fxrstor64", "fnsave", "fsave", "fnstenv", "fstenv":
		e.Action, e.Results = isa.Unknown, 0
	default:
		e.classifyFamily()
	}
}

func (e *instruction) classifyMove() {
	switch len(e.Args) {
	case 2:
		e.Action = isa.Copies
		if e.Op == x86asm.MOVSD {
			e.classifyFamily()
		}
	case 0:
		e.classifyFamily()
	}
}

func (e *instruction) classifyFamily() {
	usesVector := slices.ContainsFunc(e.Args, func(arg asmparse.Arg) bool { return x86asm.M0 <= arg.Reg && arg.Reg <= x86asm.K7 })
	switch {
	case strings.HasPrefix(e.Name, "cmov"):
		e.Action = isa.CopiesIf
	case strings.HasPrefix(e.Name, "set") && len(e.Args) == 1:
		e.Width = 1
	case hasAnyPrefix(e.Name, "j", "prefetch"):
		e.Results = 0
	case usesVector, hasAnyPrefix(e.Name, "cvt", "vcvt"):
		if strings.Contains(e.Name, "gather") {
			e.Results = len(e.Args)
		}
	case strings.HasPrefix(e.Name, "f") && e.Op != 0:
		if !hasAnyPrefix(e.Name, "fst", "fist", "fnst", "fbst") {
			e.Results = 0
		}
	case hasAnyPrefix(e.Name, "movs", "stos", "lods", "scas", "cmps"):
		e.Action, e.Results, e.Implicit, e.FillRegister = isa.Fills, 0, 1<<rax|1<<rcx|1<<rsi|1<<rdi, rdi
	default:
		e.Action, e.Results = isa.Unknown, 0
	}
}

// widthOf bounds the size of the instruction's memory operand.
func widthOf(inst asmparse.Inst) int {
	const longDouble = 10
	if inst.Size > 0 {
		return inst.Size
	}
	switch strings.TrimPrefix(inst.Name, "v") {
	case "movss", "movd", "pextrd", "extractps":
		return 4
	case "movsd", "movq", "movlps", "movlpd", "movhps", "movhpd", "pextrq":
		return 8
	}
	width := 0
	for _, arg := range inst.Args {
		width = max(width, int(registerOf(arg.Reg).Size))
	}
	if width == 0 {
		return longDouble
	}
	return width
}
