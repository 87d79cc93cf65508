package asmparse

import (
	"strings"

	"golang.org/x/arch/arm64/arm64asm"
)

// AArch64Inst is the meaning of an aarch64 instruction.
type AArch64Inst struct {
	Name      string       // in lower case, and "b" for a conditional branch
	Op        arm64asm.Op  // 0 if arm64asm does not know the name
	Condition string       // of a conditional branch
	Args      []AArch64Arg // as written, but a shift or a post-index is part of the operand before it
}

// AArch64Arg is the meaning of an operand. Its constant part is :Reloc:Symbol + Offset. A word such as the condition of
// csel or the name of a system register is an Immediate with that Symbol. A literal that ldr loads is Memory with no Base.
type AArch64Arg struct {
	Kind        ArgKind
	Regs        []AArch64Reg // of a Register: one, or all of a list
	HasLane     bool
	Lane        int
	Base, Index AArch64Reg // of a Memory
	// PreIndex and PostIndex say that Base moves by Offset or Index, before or after the access.
	// A Register has PostIndex if "!" follows it.
	PreIndex, PostIndex bool
	Shift               string // of the register, index or number: "lsl", "sxtw", or "mul vl" for a multiple of the vector length
	ShiftAmount         int
	Symbol, Reloc       string
	Offset              int64
	Complex             bool // the constant part has another form, so those three fields say nothing
}

// DecodeAArch64 returns the meaning of an instruction that was parsed in the syntax AArch64.
func (i *Instruction) DecodeAArch64() AArch64Inst {
	inst := AArch64Inst{Name: strings.ToLower(i.Mnemonic.Text())}
	inst.Condition = branchCondition(inst.Name)
	if inst.Condition != "" {
		inst.Name = "b"
	}
	inst.Op = aarch64Operations()[inst.Name]
	if i.First != nil {
		inst.add(i.First, len(i.Rest) == 0)
	}
	for at, next := range i.Rest {
		inst.add(next.Operand, at == len(i.Rest)-1)
	}
	return inst
}

func (inst *AArch64Inst) add(operand *Operand, isLast bool) {
	var arg AArch64Arg
	var before *AArch64Arg
	if len(inst.Args) > 0 {
		before = &inst.Args[len(inst.Args)-1]
	}
	switch {
	case isLast && inst.takesLabel() && operand.Bracket == nil:
		arg.constant(operand)
	case isLast && len(inst.Args) == 1 && inst.takesLiteral() && operand.Bracket == nil:
		arg.Kind = Memory
		arg.constant(operand)
	case before != nil && before.shift(operand):
		return
	case before != nil && before.Kind == Memory && isLast && operand.Bracket == nil:
		before.PostIndex = true
		before.displace(operand)
		return
	default:
		arg.decode(operand)
	}
	inst.Args = append(inst.Args, arg)
}

// takesLabel reports whether the last operand is a symbol, even one with the name of a register.
func (inst *AArch64Inst) takesLabel() bool {
	switch inst.Name {
	case "b", "bl", "cbz", "cbnz", "tbz", "tbnz", "adr", "adrp":
		return true
	}
	return false
}

func (inst *AArch64Inst) takesLiteral() bool {
	return inst.Name == "ldr" || inst.Name == "ldrsw" || inst.Name == "prfm"
}

func (arg *AArch64Arg) decode(operand *Operand) {
	bracket := operand.Bracket
	switch reg := soleRegister(operand); {
	case reg.Bank != 0:
		arg.Kind, arg.Regs = Register, []AArch64Reg{reg}
		if bracket != nil {
			var lane AArch64Arg
			lane.constant(bracket.Inner)
			arg.HasLane, arg.Lane = true, int(lane.Offset)
		}
		arg.PostIndex = isWrittenBack(operand) // as in "cpyp [x0]!, [x1]!, x2!"
	case bracket == nil || operand.Value != nil:
		arg.constant(operand)
		arg.Complex = arg.Complex || bracket != nil
	case bracket.Open.Text() == "{":
		arg.decodeList(operand)
	default:
		arg.Kind, arg.Base, arg.PreIndex = Memory, soleRegister(bracket.Inner), isWrittenBack(operand)
		for _, next := range bracket.Rest {
			if !arg.shift(next.Operand) {
				arg.displace(next.Operand)
			}
		}
	}
}

func isWrittenBack(operand *Operand) bool {
	return len(operand.Decorations) > 0 && operand.Decorations[0].Text() == "!"
}

// soleRegister returns no register if the operand's value is anything more.
func soleRegister(operand *Operand) AArch64Reg {
	if value := operand.Value; value != nil && len(value.Rest) == 0 && len(operand.Modifiers) == 0 {
		return aarch64Register(value.First.Register.Text())
	}
	return AArch64Reg{}
}

func (arg *AArch64Arg) decodeList(list *Operand) {
	arg.Kind = Register
	arg.addRange(list.Bracket.Inner.Value)
	for _, next := range list.Bracket.Rest {
		arg.addRange(next.Operand.Value)
	}
	if len(list.Decorations) > 0 {
		lane, isNumber := number(Token(strings.Trim(list.Decorations[0].Text(), "[ ]")))
		arg.HasLane, arg.Lane = isNumber, int(lane)
	}
}

// addRange takes one register, or "v30.4s - v1.4s", which wraps round.
func (arg *AArch64Arg) addRange(expr *Expr) {
	const count = 32
	if expr == nil {
		return
	}
	reg := aarch64Register(expr.First.Register.Text())
	arg.Regs = append(arg.Regs, reg)
	if len(expr.Rest) == 1 {
		for last := aarch64Register(expr.Rest[0].Term.Register.Text()); reg.Number != last.Number%count; {
			reg.Number = (reg.Number + 1) % count
			arg.Regs = append(arg.Regs, reg)
		}
	}
}

// shift reports whether the operand is one, and then applies it.
func (arg *AArch64Arg) shift(operand *Operand) bool {
	var amount AArch64Arg
	amount.constant(operand)
	switch {
	case len(operand.Modifiers) > 0 && isShift(operand.Modifiers[0].Text()):
		arg.Shift = strings.ToLower(strings.TrimSpace(operand.Modifiers[0].Text() + " " + amount.Symbol))
		arg.ShiftAmount = int(amount.Offset)
	case len(operand.Modifiers) == 0 && isShift(amount.Symbol):
		arg.Shift = strings.ToLower(amount.Symbol)
	default:
		return false
	}
	return true
}

func (arg *AArch64Arg) displace(operand *Operand) {
	arg.Index = soleRegister(operand)
	if arg.Index.Bank == 0 {
		arg.constant(operand)
	}
}

func (arg *AArch64Arg) constant(operand *Operand) {
	for _, modifier := range operand.Modifiers {
		switch text := modifier.Text(); text[0] {
		case ':':
			arg.Reloc = strings.ToLower(strings.Trim(text, ":"))
		case '=': // the assembler makes a literal of it
			arg.Complex = true
		}
	}
	arg.sum(operand.Value, false)
}

func (arg *AArch64Arg) sum(expr *Expr, negative bool) {
	if expr == nil {
		return
	}
	arg.term(expr.First, negative)
	for _, next := range expr.Rest {
		operator := next.Operator.Text()
		arg.Complex = arg.Complex || operator != "+" && operator != "-"
		arg.term(next.Term, negative != (operator == "-"))
	}
}

func (arg *AArch64Arg) term(term *Term, negative bool) {
	for _, sign := range term.Signs {
		negative = negative != (sign.Text() == "-")
		arg.Complex = arg.Complex || sign.Text() == "~"
	}
	switch value, isNumber := number(term.Number); {
	case term.Group != nil:
		arg.sum(term.Group, negative)
	case isNumber && negative:
		arg.Offset -= value
	case isNumber:
		arg.Offset += value
	case negative || arg.Symbol != "" || strings.Contains(term.Number.Text(), "."):
		arg.Complex = true
	default:
		arg.Symbol = term.Symbol.Text() + term.Register.Text() + term.Number.Text() // "1f" names a label
	}
}
