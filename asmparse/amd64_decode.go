package asmparse

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/arch/x86/x86asm"
)

// Inst is the meaning of an x86-64 instruction.
type Inst struct {
	Name string    // in lower case, without an AT&T suffix, and as x86asm spells it where that knows it
	Op   x86asm.Op // 0 if x86asm does not know it
	Size int       // the operand size in bytes, if a suffix or an Intel keyword gives it
	Args []Arg     // the destination first
}

// ArgKind tells what an operand is.
type ArgKind uint8

// The kinds of operand. The target of a direct branch is an Immediate.
const (
	Immediate ArgKind = iota
	Register
	Memory
)

// Arg is the meaning of an operand. Its constant part is Symbol@Reloc - Minus + Offset.
type Arg struct {
	Kind                 ArgKind
	Reg                  x86asm.Reg // of a Register
	Segment, Base, Index x86asm.Reg // of a Memory
	Scale                uint8
	Symbol, Reloc, Minus string
	Offset               int64
	Complex              bool // the constant part has another form, so those four fields say nothing
}

// Decode returns the meaning of an instruction that was parsed in the given syntax, ATT or Intel.
func (i *Instruction) Decode(syntax Syntax) Inst {
	var inst Inst
	inst.Name, inst.Size = operation(i.Mnemonic.Text(), syntax)
	branch := inst.Name == "call" || inst.Name == "xbegin" || strings.HasPrefix(inst.Name, "j") || strings.HasPrefix(inst.Name, "loop")
	add := func(operand *Operand) {
		if operand == nil || operand.Value == nil && operand.Address == nil && operand.Bracket == nil {
			return // "{rn-sae}" stands as an operand, but only modifies the operation
		}
		d := operandDecoder{}
		d.operand(operand)
		inst.Args = append(inst.Args, d.finish(syntax, branch))
		inst.Size = max(inst.Size, d.size)
	}
	add(i.First)
	for _, next := range i.Rest {
		add(next.Operand)
	}
	if syntax == ATT {
		slices.Reverse(inst.Args)
		inst.undoATTQuirks()
	}
	if inst.Name == "bsf" && len(i.Prefixes) == 1 && i.Prefixes[0].Text() == "rep" {
		inst.Name = "tzcnt"
	}
	inst.disambiguate()
	return inst
}

func (inst *Inst) undoATTQuirks() {
	switch inst.Name {
	case "shld", "shrd":
		if len(inst.Args) == 2 {
			inst.Args = append(inst.Args, Arg{Kind: Register, Reg: x86asm.CL})
		}
	case "fsub", "fsubr", "fsubp", "fsubrp", "fdiv", "fdivr", "fdivp", "fdivrp":
		// Where the result is not the top of the stack, AT&T syntax swaps the plain and reversed forms.
		if strings.HasSuffix(inst.Name, "p") || len(inst.Args) == 2 && inst.Args[0].Reg != x86asm.F0 {
			if form, reversed := strings.CutPrefix(inst.Name[4:], "r"); reversed {
				inst.Name = inst.Name[:4] + form
			} else {
				inst.Name = inst.Name[:4] + "r" + form
			}
		}
	}
}

// disambiguate settles the mnemonics that name one operation on vector registers and another on general ones.
func (inst *Inst) disambiguate() {
	uses := func(first, last x86asm.Reg) bool {
		return slices.ContainsFunc(inst.Args, func(arg Arg) bool { return first <= arg.Reg && arg.Reg <= last })
	}
	vector := uses(x86asm.M0, x86asm.Z31)
	switch {
	case inst.Name == "movq" && !vector:
		inst.Name, inst.Size = "mov", 8
	case inst.Name == "movsx" && uses(x86asm.RAX, x86asm.R15) && (inst.Size == 4 || uses(x86asm.EAX, x86asm.R15L)):
		inst.Name = "movsxd"
	}
	inst.Op = operations()[inst.Name]
	switch {
	case inst.Op == x86asm.MOVSD && vector:
		inst.Op = x86asm.MOVSD_XMM
	case inst.Op == x86asm.CMPSD && vector:
		inst.Op = x86asm.CMPSD_XMM
	}
}

type operandDecoder struct {
	Arg
	size              int
	immediate, memory bool
}

func (d *operandDecoder) operand(operand *Operand) {
	for _, modifier := range operand.Modifiers {
		switch text := modifier.Text(); {
		case text == "$" || text == "OFFSET":
			d.immediate = true
		case text == "FLAT:":
		case text == "*" || text == "PTR" || text == "BCST":
			d.memory = true
		case strings.HasSuffix(text, ":"):
			d.Segment, d.memory = registerOf(Token(strings.TrimSuffix(text, ":"))), true
		default:
			d.size = operandSize(text)
		}
	}
	if value := operand.Value; value != nil && len(value.Rest) == 0 && value.First.Register != "" && !d.inAddress() {
		d.Reg = registerOf(value.First.Register)
	} else {
		d.sum(value, false)
	}
	if address := operand.Address; address != nil {
		d.memory, d.Base, d.Index = true, registerOf(address.Base), registerOf(address.Index)
		if d.Index != 0 {
			scale, _ := number(address.Scale)
			d.Scale = uint8(max(1, scale))
		}
	}
	if operand.Bracket != nil {
		d.memory, d.Kind = true, Memory
		d.operand(operand.Bracket.Inner)
	}
}

func (d *operandDecoder) inAddress() bool { return d.Kind == Memory }

func (d *operandDecoder) finish(syntax Syntax, branch bool) Arg {
	switch {
	case d.Reg != 0:
		d.Kind = Register
	case d.memory:
		d.Kind = Memory
	case !d.immediate && !branch && (syntax == ATT || d.Symbol != ""):
		d.Kind = Memory
	}
	return d.Arg
}

// sum adds the terms of an expression to the operand.
func (d *operandDecoder) sum(expr *Expr, negative bool) {
	if expr == nil {
		return
	}
	terms := append([]*NextTerm{{Operator: "+", Term: expr.First}}, expr.Rest...)
	for at := 0; at < len(terms); at++ {
		operator, term := terms[at].Operator.Text(), terms[at].Term
		switch {
		case operator != "+" && operator != "-":
			d.Complex = true
			d.term(term, negative)
		case term.Register != "" && at+1 < len(terms) && terms[at+1].Operator.Text() == "*":
			at++
			scale, ok := number(terms[at].Term.Number)
			d.Index, d.Scale, d.Complex = registerOf(term.Register), uint8(scale), d.Complex || !ok
		default:
			d.term(term, negative != (operator == "-"))
		}
	}
}

func (d *operandDecoder) term(term *Term, negative bool) {
	for _, sign := range term.Signs {
		negative = negative != (sign.Text() == "-")
		d.Complex = d.Complex || sign.Text() == "~"
	}
	if term.Reloc != "" {
		d.Reloc = term.Reloc.Text()[1:]
	}
	value, isNumber := number(term.Number)
	name := term.Symbol.Text() + term.Number.Text() // "1f" names a label
	switch {
	case term.Group != nil:
		d.sum(term.Group, negative)
	case term.Register != "" && d.Base == 0:
		d.Base = registerOf(term.Register)
	case term.Register != "":
		d.Index, d.Scale = registerOf(term.Register), 1
	case isNumber && negative:
		d.Offset -= value
	case isNumber:
		d.Offset += value
	case negative && d.Minus == "":
		d.Minus = name
	case !negative && d.Symbol == "":
		d.Symbol = name
	default:
		d.Complex = true
	}
}

func registerOf(token Token) x86asm.Reg { return register(strings.TrimPrefix(token.Text(), "%")) }

func number(token Token) (int64, bool) {
	if token == "" {
		return 0, false
	}
	value, err := strconv.ParseUint(token.Text(), 0, 64)
	return int64(value), err == nil
}
