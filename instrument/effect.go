package instrument

import (
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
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
	registerCount = 16
)

// registerSet has a bit for each general register.
type registerSet uint16

const (
	allRegisters      registerSet = 1<<registerCount - 1
	argumentRegisters registerSet = 1<<rdi | 1<<rsi | 1<<rdx | 1<<rcx | 1<<r8 | 1<<r9 | 1<<rax | 1<<r10
	callerSaved                   = argumentRegisters | 1<<r11
)

// general returns the general register that reg is part of, and the size of that part. The size is 0 for others.
func general(reg x86asm.Reg) (number, size int) {
	switch {
	case reg == 0 || reg > x86asm.R15:
		return 0, 0
	case reg < x86asm.AH:
		return int(reg - x86asm.AL), 1
	case reg < x86asm.AX: // AH to BH come between BL and SPB
		return int(reg - x86asm.AH), 1
	default:
		return int(reg-x86asm.AX) % registerCount, 2 << ((reg - x86asm.AX) / registerCount)
	}
}

// vector is general for the vector registers.
func vector(reg x86asm.Reg) (number, size int) {
	const count = 32
	if reg < x86asm.X0 || reg > x86asm.Z31 {
		return 0, 0
	}
	return int(reg-x86asm.X0) % count, 16 << ((reg - x86asm.X0) / count)
}

func setOf(regs ...x86asm.Reg) (set registerSet) {
	for _, reg := range regs {
		if number, size := general(reg); size > 0 {
			set |= 1 << number
		}
	}
	return set
}

// action is the part of an instruction's meaning that the dataflow follows.
type action uint8

const (
	clobbers action = iota // writes something unknown to its results
	copies
	copiesIf
	takesAddress
	adds
	subtracts
	masks
	exchanges
	pushes
	pops
	leavesFrame
	fills // a string instruction: may write any length at %rdi
	unknownAction
)

// effect is what an instruction reads and writes.
type effect struct {
	asmparse.Inst
	action   action
	results  int         // how many of the first operands it writes
	implicit registerSet // what else it reads and writes
	width    int         // at most this many bytes of memory
	reads    registerSet
	defines  registerSet // what it replaces whole
}

func newEffect(inst asmparse.Inst) *effect {
	e := &effect{Inst: inst, width: widthOf(inst)}
	e.classify()
	if e.results > len(e.Args) || e.action >= copies && e.action <= exchanges && len(e.Args) != 2 || e.action == pushes && len(e.Args) != 1 {
		e.action, e.results = unknownAction, 0
	}
	e.reads = e.implicit
	for i, arg := range e.Args {
		e.reads |= setOf(arg.Base, arg.Index)
		if _, size := general(arg.Reg); i == 0 && size >= 4 && e.replacesResult() {
			e.defines = setOf(arg.Reg)
		} else {
			e.reads |= setOf(arg.Reg)
		}
	}
	switch {
	case e.action == unknownAction:
		e.reads = allRegisters
	case e.Name == "xor" && len(e.Args) == 2 && e.Args[0] == e.Args[1] && e.width >= 4 && e.Args[0].Kind == asmparse.Register:
		e.reads, e.defines = 0, e.reads
	}
	return e
}

func (e *effect) replacesResult() bool {
	return e.action == copies || e.action == takesAddress || e.action == pops || e.Name == "movzx" || strings.HasPrefix(e.Name, "movsx")
}

func (e *effect) classify() {
	e.results = 1
	switch e.Name {
	case "mov", "movq", "vmovq", "movsd", "vmovsd", "movaps", "movapd", "movups", "movupd", "movdqa", "movdqu",
		"vmovaps", "vmovapd", "vmovups", "vmovupd", "vmovdqa", "vmovdqu", "vmovdqa64", "vmovdqu64":
		e.classifyMove()
	case "lea":
		e.action = takesAddress
	case "add":
		e.action = adds
	case "sub":
		e.action = subtracts
	case "and":
		e.action = masks
	case "xchg":
		e.action, e.results = exchanges, 2
	case "push":
		e.action, e.results, e.implicit = pushes, 0, 1<<rsp
	case "pop":
		e.action, e.implicit = pops, 1<<rsp
	case "leave":
		e.action, e.results, e.implicit = leavesFrame, 0, 1<<rsp|1<<rbp
	case "adc", "sbb", "or", "xor", "not", "neg", "inc", "dec", "shl", "shr", "sar", "rol", "ror", "rcl", "rcr", "shld", "shrd",
		"movzx", "movsx", "movsxd", "movbe", "movnti", "bswap", "bsf", "bsr", "lzcnt", "tzcnt", "popcnt", "bts", "btr", "btc",
		"crc32", "andn", "bextr", "bzhi", "blsi", "blsr", "blsmsk", "pdep", "pext", "rorx", "sarx", "shlx", "shrx", "stmxcsr":
	case "cmp", "test", "bt", "nop", "endbr64", "pause", "lfence", "mfence", "sfence", "vzeroupper", "ldmxcsr", "cld", "rex64", "cs",
		"comiss", "comisd", "ucomiss", "ucomisd", "vcomiss", "vcomisd", "vucomiss", "vucomisd", "call", "jmp":
		e.results = 0
	case "imul", "mul", "div", "idiv":
		if len(e.Args) < 2 {
			e.results, e.implicit = 0, 1<<rax|1<<rdx
		}
	case "cbw", "cwde", "cdqe":
		e.results, e.implicit = 0, 1<<rax
	case "cwd", "cdq", "cqo", "rdtsc":
		e.results, e.implicit = 0, 1<<rax|1<<rdx
	case "xadd", "mulx", "cmpxchg":
		e.results, e.implicit = 2, 1<<rax|1<<rdx
	case "pcmpestri", "pcmpistri", "vpcmpestri", "vpcmpistri", "pcmpestrm", "pcmpistrm", "vpcmpestrm", "vpcmpistrm",
		"fxsave", "fxsave64", "fxrstor", "fxrstor64", "fnsave", "fsave", "fnstenv", "fstenv":
		e.action, e.results = unknownAction, 0
	default:
		e.classifyFamily()
	}
}

func (e *effect) classifyMove() {
	switch len(e.Args) {
	case 2:
		if e.action = copies; e.Op == x86asm.MOVSD {
			e.classifyFamily()
		}
	case 0:
		e.classifyFamily()
	}
}

func (e *effect) classifyFamily() {
	usesVector := slices.ContainsFunc(e.Args, func(arg asmparse.Arg) bool { return x86asm.M0 <= arg.Reg && arg.Reg <= x86asm.K7 })
	switch {
	case strings.HasPrefix(e.Name, "cmov"):
		e.action = copiesIf
	case strings.HasPrefix(e.Name, "set") && len(e.Args) == 1:
		e.width = 1
	case hasAnyPrefix(e.Name, "j", "prefetch"):
		e.results = 0
	case usesVector, hasAnyPrefix(e.Name, "cvt", "vcvt"):
		if strings.Contains(e.Name, "gather") {
			e.results = len(e.Args)
		}
	case strings.HasPrefix(e.Name, "f") && e.Op != 0:
		if !hasAnyPrefix(e.Name, "fst", "fist", "fnst", "fbst") {
			e.results = 0
		}
	case hasAnyPrefix(e.Name, "movs", "stos", "lods", "scas", "cmps"):
		e.action, e.results, e.implicit = fills, 0, 1<<rax|1<<rcx|1<<rsi|1<<rdi
	default:
		e.action, e.results = unknownAction, 0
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
		_, generalSize := general(arg.Reg)
		_, vectorSize := vector(arg.Reg)
		width = max(width, generalSize, vectorSize)
	}
	if width == 0 {
		return longDouble
	}
	return width
}
