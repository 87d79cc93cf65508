package arm64

import (
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// instruction is one whose effect is being worked out.
type instruction struct {
	asmparse.AArch64Inst
	isa.Effect
}

func effectOf(inst asmparse.AArch64Inst) *isa.Effect {
	e := instruction{inst, isa.Effect{Width: isa.WordSize}}
	for _, arg := range inst.Args {
		e.Operands = append(e.Operands, operandOf(arg))
	}
	var replaced int // how many of the first operands it writes without reading them
	if at := slices.IndexFunc(inst.Args, func(arg asmparse.AArch64Arg) bool { return arg.Kind == asmparse.Memory }); at >= 0 {
		replaced = e.classifyAccess(at)
	} else {
		replaced = e.classify()
	}
	if e.Action == isa.Unknown || e.Results > len(e.Operands) {
		return isa.UnknownEffect()
	}
	e.Reads |= e.Implicit
	for i, arg := range inst.Args {
		e.Reads |= isa.SetOf(registerOf(arg.Base), registerOf(arg.Index))
		for _, reg := range arg.Regs {
			if i < replaced {
				e.Defines |= isa.SetOf(registerOf(reg))
			} else {
				e.Reads |= isa.SetOf(registerOf(reg))
			}
		}
	}
	effect := e.Effect
	return &effect
}

// classify takes an instruction that does not touch memory. As a rule, that writes its first operand and no more.
func (e *instruction) classify() (replaced int) {
	switch e.Name {
	case "blr", "bl":
		e.IsCall = true
		return 0
	case "cmp", "cmn", "tst", "ccmp", "ccmn", "fcmp", "fcmpe", "fccmp", "fccmpe", "ptest", "b", "br", "cbz", "cbnz", "tbz", "tbnz",
		"nop", "bti", "yield", "dmb", "dsb", "isb", "sb", "csdb", "clrex", "msr", "setffr", "wrffr":
		return 0
	case "hint", "xpaclri", "paciasp", "pacibsp", "autiasp", "autibsp":
		e.classifyHint()
		return 0
	case "svc", "hvc", "smc", "sys", "dc", "smstart", "smstop":
		e.Action = isa.Unknown
		return 0
	case "movk", "bfi", "bfxil", "bfm", // these keep part of their result, and the others are unknown to arm64asm
		"bfc", "uxtw", "ctz", "xpaci", "addvl", "addpl", "rdvl", "cntb", "cnth", "cntw", "cntd", "incb", "inch", "incw", "incd",
		"decb", "dech", "decw", "decd":
		e.Results = 1
		return 0
	}
	if len(e.Args) == 0 || e.Args[0].Kind != asmparse.Register || e.Op == 0 && !e.usesVectors() {
		e.Action = isa.Unknown
		return 0
	}
	e.Results = 1
	if len(e.Args[0].Regs) > 1 {
		e.clobberList()
	}
	e.classifyArithmetic()
	if e.Op == 0 {
		return 0
	}
	return 1
}

func (e *instruction) usesVectors() bool {
	return slices.ContainsFunc(e.Args, func(arg asmparse.AArch64Arg) bool {
		return len(arg.Regs) > 0 && arg.Regs[0].Bank != 'x' && arg.Regs[0].Bank != 'w'
	})
}

// clobberList makes each register of the first operand a result.
func (e *instruction) clobberList() {
	e.Operands = nil
	for _, reg := range e.Args[0].Regs {
		e.Operands = append(e.Operands, inRegister(registerOf(reg)))
	}
	e.Results = len(e.Operands)
}

// classifyHint makes xpaclri a copy, so that it goes with the hook whose argument it strips.
func (e *instruction) classifyHint() {
	name := e.Name
	if name == "hint" && len(e.Args) == 1 {
		name = hintName(e.Args[0].Offset)
	}
	switch name {
	case "nop", "bti", "csdb":
	case "xpaclri":
		e.Action, e.Results, e.Operands = isa.Copies, 1, []isa.Operand{inRegister(general(x30)), {IsOpaque: true}}
		e.Reads, e.Defines = 1<<x30, 1<<x30
	case "paciasp", "pacibsp", "autiasp", "autibsp":
		e.Implicit = 1 << x30
	default:
		e.Implicit = 1<<x16 | 1<<x17 | 1<<x30 // no hint touches another register
	}
}

// hintName knows those that gcc writes as numbers, so that any assembler takes them.
func hintName(number int64) string {
	switch number {
	case 0:
		return "nop"
	case 7:
		return "xpaclri"
	case 20:
		return "csdb"
	case 25:
		return "paciasp"
	case 27:
		return "pacibsp"
	case 29:
		return "autiasp"
	case 31:
		return "autibsp"
	case 32, 34, 36, 38:
		return "bti"
	}
	return ""
}

func (e *instruction) classifyArithmetic() {
	if len(e.Args) < 2 || !holdsAddress(e.Args[0]) {
		return
	}
	isGeneral, source := e.Operands[0].Register.Class == isa.General, e.Operands[1]
	switch name := e.Name; {
	case len(e.Args) == 2 && holdsAddress(e.Args[1]) && slices.Contains([]string{"mov", "fmov", "umov", "ins", "dup"}, name):
		e.Action = isa.Copies
	case name == "orr" && len(e.Args) == 3 && holdsAddress(e.Args[1]) && holdsAddress(e.Args[2]) && source == e.Operands[2]:
		e.Action, e.Operands = isa.Copies, e.Operands[:2]
	case (name == "csel" || name == "fcsel") && len(e.Args) == 4:
		e.Action, e.Operands = isa.CopiesIf, e.Operands[:3]
	case !isGeneral:
	case name == "adr":
		e.Action = isa.Copies
	case name == "adrp": // the instruction that adds the low bits names the symbol again
		e.Action, e.Operands[1].Reference = isa.Copies, isa.OtherReference
	case name == "mov" && isNumber(source) && source.Offset == int64(int32(source.Offset)):
		e.Action = isa.SetsNumber
	case len(e.Args) == 3 && holdsAddress(e.Args[1]):
		e.classifySum()
	}
}

func (e *instruction) classifySum() {
	right := e.Operands[2]
	switch {
	case e.Name == "add" && right.Reference == isa.LowBits:
		e.Action, e.Operands = isa.Copies, []isa.Operand{e.Operands[0], right}
	case e.Name == "add" && isNumber(right):
		e.Effect = *offsetBy(e.Operands[0].Register, e.Operands[1].Register, right.Offset)
	case e.Name == "sub" && isNumber(right):
		e.Effect = *offsetBy(e.Operands[0].Register, e.Operands[1].Register, -right.Offset)
	case e.Name == "add" && holdsAddress(e.Args[2]):
		e.Action = isa.Adds
	case e.Name == "sub" && holdsAddress(e.Args[2]):
		e.Action = isa.Subtracts
	}
}

func isNumber(operand isa.Operand) bool {
	return operand.Kind == isa.Immediate && operand.Symbol == "" && operand.Reference == isa.Direct && !operand.IsOpaque
}

func offsetBy(result, base isa.Register, offset int64) *isa.Effect {
	return &isa.Effect{
		Action: isa.TakesAddress, Results: 1, Width: isa.WordSize,
		Operands: []isa.Operand{inRegister(result), {Kind: isa.InMemory, Base: base, Offset: offset}},
	}
}

// holdsAddress reports a whole general register, or the low half of a vector register in a shape that copies keep.
func holdsAddress(arg asmparse.AArch64Arg) bool {
	if len(arg.Regs) != 1 || arg.Shift != "" || arg.Lane != 0 {
		return false
	}
	switch reg := arg.Regs[0]; reg.Bank {
	case 'x', 'd', 'q':
		return true
	case 'v':
		return reg.Shape == "d" || reg.Shape == "2d" || strings.HasSuffix(reg.Shape, "b") && !arg.HasLane
	}
	return false
}
