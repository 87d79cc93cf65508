// Package amd64 is all that the rewriter knows of x86-64: the meaning of gcc's instructions, in AT&T and Intel syntax,
// and the code of sites and stubs.
package amd64

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

type target struct {
	convention *isa.Convention
	effects    effectCache
}

var (
	_ isa.Sharer   = (*target)(nil)
	_ isa.RedZoner = (*target)(nil)
)

// New returns a target for one rewrite.
func New() isa.Target { return &target{convention: systemV()} }

func (*target) Name() string { return "x86-64" }

func (t *target) Convention() *isa.Convention { return t.convention }

func (*target) Has(trait isa.Trait, line isa.Line) bool {
	mnemonic := line.Mnemonic
	switch trait {
	case isa.IsJump:
		return isJump(mnemonic)
	case isa.MayLeave:
		return isJump(mnemonic) || strings.Contains(mnemonic, "ret") || asmparse.IsPrefix(mnemonic)
	case isa.Branches:
		return hasAnyPrefix(mnemonic, "j", "call", "ret")
	case isa.IsPadding:
		return mnemonic == "nop"
	case isa.IsLandingMark:
		return mnemonic == "endbr64"
	case isa.IsCallPrefix: // before a call through a retpoline
		return mnemonic == "cs"
	case isa.ReadsFlags:
		return mnemonic != "jmp" && hasAnyPrefix(mnemonic, "j", "set", "cmov", "fcmov", "adc", "adox", "sbb", "rcl", "rcr", "pushf", "lahf")
	case isa.SetsFlags:
		return setsFlags(mnemonic)
	case isa.UsesTLS:
		return strings.Contains(line.Text, "@tls")
	case isa.MayBePreempted:
		return strings.Contains(line.Text, "@")
	case isa.MayLoadAddress:
		return hasAnyPrefix(mnemonic, "lea", "mov", "push") && !strings.Contains(line.Operands, "@")
	case isa.LoadsOwnAddress: // an immediate can be any function's in code that is not position-independent
		return strings.HasPrefix(mnemonic, "lea") || strings.Contains(line.Operands, "+")
	case isa.IsOtherMode:
		return isOtherMode(line)
	}
	return false
}

func isJump(mnemonic string) bool { return strings.HasPrefix(mnemonic, "j") || mnemonic == "xbegin" }

func setsFlags(mnemonic string) bool {
	return slices.ContainsFunc([]string{"cmp", "test", "add", "sub", "and", "or", "xor", "neg"}, func(name string) bool {
		size, found := strings.CutPrefix(mnemonic, name)
		return found && strings.Contains("b w l q", size)
	}) || strings.Contains(mnemonic, "comi")
}

func isOtherMode(line isa.Line) bool {
	switch line.Mnemonic {
	case ".code16", ".code16gcc", ".code32", "pushl":
		return true
	case "push":
		return line.Syntax == asmparse.Intel && (line.Operands == "ebp" || line.Operands == "ebx")
	}
	return false
}

func (t *target) Flow(line isa.Line) (isa.Flow, error) {
	for asmparse.IsPrefix(line.Mnemonic) && line.Operands != "" {
		_, line.Mnemonic, line.Operands = asmparse.Peek(strings.TrimPrefix(line.Operands, ";"))
	}
	switch mnemonic := line.Mnemonic; {
	case mnemonic == "ret" || mnemonic == "retq" || mnemonic == "iretq" || mnemonic == "uiret":
		return isa.Flow{Kind: isa.Returns}, nil
	case mnemonic == "ud2":
		return isa.Flow{Kind: isa.Traps}, nil
	case mnemonic == "call" || mnemonic == "callq":
		return t.withTarget(isa.Flow{Kind: isa.Calls}, line)
	case isJump(mnemonic):
		return t.withTarget(isa.Flow{Kind: isa.Jumps, IsConditional: mnemonic != "jmp" && mnemonic != "jmpq"}, line)
	}
	return isa.Flow{}, nil
}

// withTarget finds what a call or jump leads to. Only unusual forms are parsed.
func (t *target) withTarget(flow isa.Flow, line isa.Line) (_ isa.Flow, err error) {
	flow.Target = t.Symbol(line.Operands, line.Syntax)
	isPlainlyIndirect := line.Syntax == asmparse.ATT && strings.HasPrefix(line.Operands, "*") && !strings.Contains(line.Operands, "@GOTPCREL")
	if flow.Target == "" && !isPlainlyIndirect {
		if flow.Effect, err = t.Effect(line.Text, line.Syntax); err != nil {
			return flow, err
		}
		if operands := flow.Effect.Operands; len(operands) == 1 && (operands[0].Kind == isa.Immediate || operands[0].Relocation == "GOTPCREL") {
			flow.Target = isa.PlainName(operands[0].Symbol)
		}
	}
	if register, isRetpoline := strings.CutPrefix(flow.Target, "__x86_indirect_thunk_"); isRetpoline {
		flow.Target = ""
		flow.Effect, err = t.Effect("call "+register, asmparse.Intel)
	} else if flow.Target == "__x86_return_thunk" {
		flow.Kind = isa.Returns
	}
	return flow, err
}

func (t *target) Effect(text string, syntax asmparse.Syntax) (*isa.Effect, error) {
	if t.effects == nil {
		t.effects = maps.Clone(usualEffects())
	}
	return t.effects.get(text, syntax)
}

func (t *target) Operand(text string, syntax asmparse.Syntax) (isa.Operand, bool, error) {
	e, err := t.Effect("push "+text, syntax)
	if err != nil || len(e.Operands) != 1 {
		return isa.Operand{}, false, err
	}
	return e.Operands[0], true, nil
}

func (t *target) EffectOfLoad(register string) (*isa.Effect, error) {
	return t.Effect("lea "+register+", [rip]", asmparse.Intel)
}

func (*target) Check(line isa.Line) error {
	isCut := line.Mnemonic == "" || strings.HasSuffix(line.Operands, ",")
	if !isCut && strings.Count(line.Operands, "(") == strings.Count(line.Operands, ")") {
		return nil
	}
	_, err := asmparse.ParseLine(line.Text, line.Syntax)
	return err
}

func (*target) IsKnown(line isa.Line) (bool, error) {
	parsed, err := asmparse.ParseLine(line.Text, line.Syntax)
	if err != nil {
		return false, err
	}
	isUnknown := func(s *asmparse.Statement) bool {
		return s.Instruction != nil && s.Instruction.Decode(line.Syntax).Op == 0
	}
	return line.Mnemonic == "endbr64" || !slices.ContainsFunc(parsed.Statements, isUnknown), nil
}

// Symbol allows "@PLT" or a comment after the name.
func (*target) Symbol(operand string, syntax asmparse.Syntax) string {
	for name := range asmparse.Names(operand) {
		rest, isFirst := strings.CutPrefix(operand, name)
		rest = strings.TrimLeft(strings.TrimPrefix(rest, "@PLT"), " \t")
		mayBeRegister := syntax == asmparse.Intel && hasAnyPrefix(name, "r", "xmm") && len(name) <= len("xmm15")
		if isFirst && (rest == "" || rest[0] == '#') && !mayBeRegister {
			return isa.PlainName(name)
		}
		break
	}
	return ""
}

func (*target) PlaceSymbol(operand string) string {
	for _, form := range [][2]string{{"1+", "(%rip)"}, {"", "+1(%rip)"}, {"", "[rip+1]"}} {
		name, hasPrefix := strings.CutPrefix(strings.TrimPrefix(operand, "BYTE PTR "), form[0])
		if name, hasSuffix := strings.CutSuffix(name, form[1]); hasPrefix && hasSuffix {
			return strings.Trim(name, "()") // which protect a name that starts with "$"
		}
	}
	return ""
}

// IsHelper knows the retpoline thunks.
func (*target) IsHelper(symbol string) bool { return strings.HasPrefix(symbol, "__x86_") }

func (*target) StandsForInstruction(string) (int, bool) { return -1, false }

// DataSize knows no directive, since gcc has no section anchors here.
func (*target) DataSize(string) int { return 0 }

// HidesReturns knows the labels of inline retpolines.
func (*target) HidesReturns(callee string) bool { return strings.HasPrefix(callee, ".LIND") }

// IsUnoptimisedHookSetUp knows that -O0 passes the return address through %rax, and not straight in %rsi.
func (*target) IsUnoptimisedHookSetUp(e *isa.Effect) bool {
	returnAddress := isa.Operand{Kind: isa.InMemory, Base: registerOf(x86asm.RBP), Offset: 8}
	return e.Action == isa.Copies && e.Operands[1] == returnAddress && !e.Operands[0].Register.IsWhole(rsi)
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
