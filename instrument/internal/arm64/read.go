// Package arm64 is all that the rewriter knows of aarch64: the meaning of gcc's instructions, the code of sites and
// stubs, and how far branches reach.
package arm64

import (
	"slices"
	"strconv"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

const syntax = asmparse.AArch64

// indirectCallThunk, with a register's name, is called in place of a blr under -mharden-sls.
const indirectCallThunk = "__call_indirect_"

type target struct {
	convention *isa.Convention
	effects    effectCache
}

var (
	_ isa.StubWriter = (*target)(nil)
	_ isa.Relaxer    = (*target)(nil)
)

// New returns a target for one rewrite.
func New() isa.Target { return &target{convention: aapcs64(), effects: effectCache{}} }

func (*target) Name() string { return "aarch64" }

func (t *target) Convention() *isa.Convention { return t.convention }

func (*target) Has(trait isa.Trait, line isa.Line) bool {
	mnemonic := line.Mnemonic
	switch trait {
	case isa.IsJump:
		return isJump(mnemonic)
	case isa.MayLeave:
		return isJump(mnemonic) || isReturn(mnemonic)
	case isa.Branches:
		return isJump(mnemonic) || isReturn(mnemonic) || isCall(mnemonic)
	case isa.IsPadding:
		return mnemonic == "nop"
	case isa.IsLandingMark:
		return plainMnemonic(line) == "bti" || signsReturn(line)
	case isa.SignsReturn:
		return signsReturn(line)
	case isa.IsBarrier:
		return mnemonic == "dsb" || mnemonic == "isb" || mnemonic == "sb"
	case isa.MovesStack:
		return movesStack(line)
	case isa.AnnouncesHelper:
		return mnemonic == ".tlsdesccall"
	case isa.IsAddressLiteral:
		return mnemonic == ".xword"
	case isa.UsesTLS:
		return strings.Contains(line.Text, ":tls")
	case isa.MayBePreempted: // a call does not show whether it goes through the PLT
		return true
	case isa.MayLoadAddress:
		return (mnemonic == "adr" || mnemonic == "adrp" || mnemonic == "add") && !strings.Contains(line.Operands, ":got")
	case isa.LoadsOwnAddress: // without an offset, it can be any function's in code that is not position-independent
		return strings.Contains(line.Operands, "+")
	case isa.IsHalfExclusive:
		return isHalfExclusive(line.Text)
	case isa.IsOtherMode:
		return mnemonic == ".eabi_attribute" || mnemonic == ".thumb" || mnemonic == ".arm"
	}
	return false
}

func isHalfExclusive(statement string) bool {
	hasLoad, hasStore := false, false
	for word := range strings.FieldsFuncSeq(strings.ToLower(statement), func(r rune) bool { return strings.ContainsRune(" \t\n;:", r) }) {
		switch strings.TrimRight(word, "bh") { // without the size
		case "ldxr", "ldaxr", "ldxp", "ldaxp":
			hasLoad = true
		case "stxr", "stlxr", "stxp", "stlxp":
			hasStore = true
		}
	}
	return hasLoad != hasStore
}

// plainMnemonic gives a hint its name.
func plainMnemonic(line isa.Line) string {
	if line.Mnemonic != "hint" {
		return line.Mnemonic
	}
	number, _ := strconv.ParseInt(strings.TrimPrefix(code(line.Operands), "#"), 0, 64)
	return hintName(number)
}

func signsReturn(line isa.Line) bool {
	name := plainMnemonic(line)
	return name == "paciasp" || name == "pacibsp"
}

func movesStack(line isa.Line) bool {
	if strings.HasPrefix(line.Operands, "sp,") {
		return line.Mnemonic != "cmp"
	}
	_, address, _ := strings.Cut(code(line.Operands), "[sp")
	return strings.HasPrefix(address, "],") || strings.HasSuffix(address, "]!")
}

// code returns operands without their comment.
func code(operands string) string {
	operands, _, _ = strings.Cut(operands, syntax.CommentMark())
	return strings.TrimSpace(operands)
}

// cutLast splits off the last operand. The others keep their comma.
func cutLast(operands string) (others, last string) {
	arguments := syntax.Arguments(operands)
	if len(arguments) == 0 {
		return "", ""
	}
	last = arguments[len(arguments)-1]
	arguments[len(arguments)-1] = ""
	return strings.Join(arguments, ", "), last
}

func isCall(mnemonic string) bool { return mnemonic == "bl" || mnemonic == "blr" }

func isReturn(mnemonic string) bool {
	return mnemonic == "ret" || mnemonic == "retaa" || mnemonic == "retab"
}

func isJump(mnemonic string) bool {
	return mnemonic == "b" || mnemonic == "br" || opposite(mnemonic) != ""
}

// opposite returns the conditional jump that is taken when this one is not, or "" for any other instruction.
func opposite(mnemonic string) string {
	switch mnemonic {
	case "cbz", "tbz":
		return mnemonic[:2] + "nz"
	case "cbnz", "tbnz":
		return mnemonic[:2] + "z"
	}
	condition, isBranch := strings.CutPrefix(mnemonic, "b")
	if !isBranch {
		return ""
	}
	pairs := [...]string{
		"eq", "ne", "cs", "cc", "hs", "lo", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le",
		"none", "any", "nlast", "last", "first", "nfrst", "pmore", "plast", "tcont", "tstop", // SVE's names
	}
	if at := slices.Index(pairs[:], strings.TrimPrefix(condition, ".")); at >= 0 {
		return "b." + pairs[at^1]
	}
	return ""
}

func (t *target) Flow(line isa.Line) (flow isa.Flow, err error) {
	switch mnemonic := line.Mnemonic; {
	case isReturn(mnemonic):
		return isa.Flow{Kind: isa.Returns}, nil
	case mnemonic == "brk" || mnemonic == "udf":
		return isa.Flow{Kind: isa.Traps}, nil
	case mnemonic == "blr":
		return isa.Flow{Kind: isa.Calls}, nil
	case mnemonic == "br":
		return isa.Flow{Kind: isa.Jumps}, nil
	case mnemonic == "bl":
		flow.Kind = isa.Calls
	case isJump(mnemonic):
		flow.Kind, flow.IsConditional = isa.Jumps, mnemonic != "b"
	default:
		return flow, nil
	}
	tested, label := cutLast(line.Operands)
	if flow.Target = soleName(label); flow.Target == "" {
		return flow, &asmparse.Error{Line: 1, Column: 1 + strings.LastIndex(line.Text, label), Message: "the target of this branch is not a label"}
	}
	if register, isThunk := strings.CutPrefix(flow.Target, indirectCallThunk); isThunk {
		flow.Target = ""
		flow.Effect, err = t.Effect("blr "+register, syntax)
	} else if register, _, found := strings.Cut(tested, ","); found {
		flow.Effect, err = t.Effect("cbz "+register+", .", syntax)
	}
	return flow, err
}

func (t *target) Effect(text string, _ asmparse.Syntax) (*isa.Effect, error) {
	return t.effects.get(text)
}

func (*target) Operand(text string, _ asmparse.Syntax) (isa.Operand, bool, error) {
	inst, ok, err := decode("mov " + text)
	if !ok || len(inst.Args) != 1 || inst.Args[0].PreIndex || inst.Args[0].PostIndex {
		return isa.Operand{}, false, err
	}
	return operandOf(inst.Args[0]), true, nil
}

func (t *target) EffectOfLoad(register string) (*isa.Effect, error) {
	return t.Effect("adr "+register+", .", syntax)
}

func (*target) Check(line isa.Line) error {
	operands := strings.TrimSpace(line.Operands)
	isCut := line.Mnemonic == "" || strings.HasSuffix(operands, ",")
	if !isCut && strings.Count(operands, "[") == strings.Count(operands, "]") {
		return nil
	}
	_, err := asmparse.ParseLine(line.Text, syntax)
	return err
}

func (*target) IsKnown(line isa.Line) (bool, error) {
	inst, ok, err := decode(line.Text)
	return ok && (inst.Op != 0 || inst.Name == "sb" || inst.Name == "bti"), err
}

// Symbol takes a name for a register if an address can be in that.
func (*target) Symbol(operand string, _ asmparse.Syntax) string {
	name := soleName(code(operand))
	if len(name) > 1 && len(name) <= len("x30") && (name[0] == 'x' || name[0] == 'v') && strings.Trim(name[1:], "0123456789") == "" {
		return ""
	}
	return name
}

func soleName(text string) string {
	for name := range syntax.Names(text) {
		if name == text && name != "." {
			return isa.PlainName(name)
		}
		break
	}
	return ""
}

// PlaceSymbol finds none, since a memory operand always has a register here.
func (*target) PlaceSymbol(string) string { return "" }

func (*target) IsHelper(symbol string) bool { return strings.HasPrefix(symbol, indirectCallThunk) }

// StandsForInstruction knows libgcc's atomic operations, and what it does for SME.
func (*target) StandsForInstruction(callee string) (address int, ok bool) {
	operation, isAtomic := strings.CutPrefix(callee, "__aarch64_")
	switch {
	case !isAtomic:
		return -1, strings.HasPrefix(callee, "__arm_")
	case strings.HasPrefix(operation, "cas16"):
		return x4, true
	case strings.HasPrefix(operation, "cas"):
		return x2, true
	case hasAnyPrefix(operation, "swp", "ld"):
		return x1, true
	}
	return -1, false
}

func (*target) DataSize(directive string) int {
	switch directive {
	case ".byte":
		return 1
	case ".hword", ".2byte", ".short":
		return 2
	case ".word", ".4byte", ".long":
		return 4
	case ".xword", ".8byte", ".quad":
		return 8
	}
	return 0
}

// HidesReturns finds none: there are no retpolines here.
func (*target) HidesReturns(string) bool { return false }

// IsUnoptimisedHookSetUp knows that -O0 passes the return address through x0, and not straight in x1.
func (*target) IsUnoptimisedHookSetUp(e *isa.Effect) bool {
	return e.Action == isa.Copies && e.Operands[0].Register.IsWhole(x0) && e.Operands[1].Register.IsWhole(x30)
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
