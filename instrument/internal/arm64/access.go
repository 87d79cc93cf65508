package arm64

import (
	"slices"
	"strings"

	"cwrap/instrument/internal/isa"
)

// classifyAccess takes an instruction whose operand at that index is memory.
func (e *instruction) classifyAccess(at int) (replaced int) {
	const widestList = 4 * 16
	memory, registers := e.Operands[at], e.Operands[:at]
	hasUsualForm := at > 0 && at == len(e.Args)-1 && !slices.ContainsFunc(registers, func(r isa.Operand) bool { return r.Kind != isa.InRegister })
	hasUnnamedRegisters := strings.Contains(e.Name, "64b") || strings.HasPrefix(e.Name, "casp")
	switch name := e.Name; {
	case strings.HasPrefix(name, "prf"):
	case !hasUsualForm, hasUnnamedRegisters:
		e.Action = isa.Unknown
	case at == 1 && (name == "ldr" || name == "ldur"), at == 2 && (name == "ldp" || name == "ldnp"):
		e.classifyLoad(registers, memory)
		replaced = at
	case at == 1 && (name == "str" || name == "stur"), at == 2 && (name == "stp" || name == "stnp"):
		e.classifyStore(registers, memory)
	case hasAnyPrefix(name, "ld1", "ld2", "ld3", "ld4", "ldff1", "ldnf1", "ldnt1"):
		e.clobberList()
	case hasAnyPrefix(name, "st1", "st2", "st3", "st4", "stnt1"):
		e.Operands, e.Results, e.Width = []isa.Operand{memory}, 1, widestList
	case hasAnyPrefix(name, "ldr", "ldur", "ldpsw", "ldar", "ldapr", "ldapur", "ldxr", "ldaxr", "ldxp", "ldaxp"):
		e.Results, replaced = at, at
	case at == 1 && hasAnyPrefix(name, "str", "stur", "stlr", "stlur"):
		e.Operands, e.Results, e.Width = []isa.Operand{memory}, 1, storedWidth(name, registers[0].Register)
	case hasAnyPrefix(name, "stx", "stlx", "cas", "swp", "ldadd", "ldclr", "ldeor", "ldset", "ldsm", "ldum", "stadd", "stclr", "steor", "stset"):
		e.Results, e.Width = at+1, 2*isa.WordSize // an atomic operation may write any of its operands
	default:
		e.Action = isa.Unknown
	}
	if e.Action != isa.Unknown {
		e.writeBack(at)
	}
	return replaced
}

func storedWidth(name string, source isa.Register) int {
	switch name[len(name)-1] {
	case 'b':
		return 1
	case 'h':
		return 2
	}
	return int(source.Size)
}

func copying(to, from isa.Operand, width int) *isa.Effect {
	if width < isa.WordSize {
		return &isa.Effect{Operands: []isa.Operand{to, from}, Results: 1, Width: width}
	}
	return &isa.Effect{Action: isa.Copies, Operands: []isa.Operand{to, from}, Results: 1, Width: width}
}

// following returns the memory that the second register of a pair has.
func following(memory isa.Operand, width int) isa.Operand {
	memory.Offset += int64(width)
	return memory
}

func (e *instruction) classifyLoad(registers []isa.Operand, memory isa.Operand) {
	width := int(registers[0].Register.Size)
	first := copying(registers[0], memory, width)
	if len(registers) == 1 {
		e.Effect = *first
		return
	}
	e.Action, e.Results, e.Steps = isa.Sequence, 2, []*isa.Effect{first, copying(registers[1], following(memory, width), width)}
	if isa.SetOf(registers[0].Register) == isa.SetOf(memory.Base) { // the base must last for both
		slices.Reverse(e.Steps)
	}
}

func (e *instruction) classifyStore(registers []isa.Operand, memory isa.Operand) {
	width := int(registers[0].Register.Size)
	first := copying(memory, registers[0], width)
	e.Effect = *first
	if len(registers) == 2 {
		e.Action, e.Width, e.Steps = isa.Sequence, 2*width, []*isa.Effect{first, copying(following(memory, width), registers[1], width)}
	}
}

// writeBack moves the base after the access. A pre-index has its offset in the memory operand as well.
func (e *instruction) writeBack(at int) {
	arg := e.Args[at]
	if !arg.PreIndex && !arg.PostIndex {
		return
	}
	base := registerOf(arg.Base)
	move := offsetBy(base, base, arg.Offset)
	if arg.Index.Bank != 0 || arg.Complex || arg.Symbol != "" {
		move.Action = isa.Clobbers
	}
	access := e.Effect
	e.Action, e.Steps, e.Implicit = isa.Sequence, []*isa.Effect{&access, move}, isa.SetOf(base)
}
