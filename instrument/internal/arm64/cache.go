package arm64

import (
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// effectCache lets each distinct line be parsed once. Lines that differ only in the symbol whose address they form
// count as one.
type effectCache map[string]*isa.Effect

const (
	// maxCached bounds the memory that the cache takes on a file where few lines repeat.
	maxCached   = 1 << 14
	placeholder = "_"
)

func (c effectCache) get(text string) (*isa.Effect, error) {
	if e := c[text]; e != nil {
		return e, nil
	}
	if before, symbol, after := cutSymbol(text); symbol != "" {
		if shape, err := c.parse(before + placeholder + after); err == nil && shape.Steps == nil {
			if i := slices.IndexFunc(shape.Operands, func(arg isa.Operand) bool { return arg.Symbol == placeholder }); i >= 0 {
				e := *shape
				e.Operands = slices.Clone(e.Operands)
				e.Operands[i].Symbol = symbol
				return &e, nil
			}
		}
	}
	return c.parse(text)
}

// cutSymbol finds the name that ends an adrp, or that follows a relocation.
func cutSymbol(text string) (before, symbol, after string) {
	at := strings.LastIndexByte(text, ':') + 1
	if at == 0 && strings.HasPrefix(text, "\tadrp\t") {
		at = strings.LastIndexByte(text, ' ') + 1
	}
	symbol = strings.TrimSuffix(text[at:], "]")
	if at == 0 || soleName(symbol) != symbol {
		return "", "", ""
	}
	return text[:at], symbol, text[at+len(symbol):]
}

func (c effectCache) parse(text string) (*isa.Effect, error) {
	if e := c[text]; e != nil {
		return e, nil
	}
	inst, ok, err := decode(text)
	if err != nil {
		return nil, err
	}
	e := isa.UnknownEffect()
	if ok {
		e = effectOf(inst)
	} else if _, word, _ := syntax.Peek(text); word == ".tlsdesccall" {
		e = &isa.Effect{Implicit: 1<<x0 | 1<<x30, Reads: isa.AllRegisters} // the resolver keeps all others
	}
	if len(c) >= maxCached {
		clear(c)
	}
	c[text] = e
	return e, nil
}

// decode takes an empty line for a nop. ok is false for a directive, which may emit anything, and for several statements.
func decode(text string) (inst asmparse.AArch64Inst, ok bool, err error) {
	line, err := asmparse.ParseLine(text, syntax)
	if err != nil {
		return inst, false, err
	}
	inst.Name = "nop"
	count := 0
	for _, statement := range line.Statements {
		if statement.Directive != nil {
			return inst, false, nil
		}
		if statement.Instruction != nil {
			inst = statement.Instruction.DecodeAArch64()
			count++
		}
	}
	return inst, count <= 1, nil
}
