package amd64

import (
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// effectCache lets each distinct line be parsed once. Lines that differ only in their symbol count as one.
type effectCache map[effectKey]*isa.Effect

type effectKey struct {
	text   string
	syntax asmparse.Syntax
}

// maxCached bounds the memory that the cache takes on a file where few lines repeat.
const maxCached = 1 << 14

func (c effectCache) get(text string, syntax asmparse.Syntax) (*isa.Effect, error) {
	if e := c[effectKey{text, syntax}]; e != nil {
		return e, nil
	}
	const placeholder = "_"
	_, _, operands := asmparse.Peek(text)
	for name := range asmparse.Names(operands) {
		at := strings.LastIndex(text, name)
		mayBeKeyword := syntax == asmparse.Intel && !hasAnyPrefix(text[at+len(name):], "[rip", "@")
		if mayBeKeyword || strings.Count(text, name) > 1 {
			continue
		}
		shape, err := c.parse(text[:at]+placeholder+text[at+len(name):], syntax)
		if err != nil {
			break
		}
		if i := slices.IndexFunc(shape.Operands, func(arg isa.Operand) bool { return arg.Symbol == placeholder }); i >= 0 {
			e := *shape
			e.Operands = slices.Clone(e.Operands)
			e.Operands[i].Symbol = name
			return &e, nil
		}
		break
	}
	return c.parse(text, syntax)
}

func (c effectCache) parse(text string, syntax asmparse.Syntax) (*isa.Effect, error) {
	if e := c[effectKey{text, syntax}]; e != nil {
		return e, nil
	}
	line, err := asmparse.ParseLine(text, syntax)
	if err != nil {
		return nil, err
	}
	// A directive may emit any instruction, and several statements are not worth telling apart.
	inst, statements := asmparse.Inst{Name: "nop"}, 0
	for _, statement := range line.Statements {
		if statement.Instruction != nil || statement.Directive != nil {
			inst = asmparse.Inst{}
			statements++
			if statements == 1 && statement.Instruction != nil {
				inst = statement.Instruction.Decode(syntax)
			}
		}
	}
	if len(c) >= maxCached {
		clear(c)
	}
	e := effectOf(inst)
	c[effectKey{text, syntax}] = e
	return e, nil
}
