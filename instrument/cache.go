package instrument

import (
	"slices"
	"strings"

	"cwrap/asmparse"
)

// effectCache lets each distinct line be parsed once. Lines that differ only in their symbol count as one.
type effectCache map[effectKey]*effect

type effectKey struct {
	text   string
	syntax asmparse.Syntax
}

// maxCached bounds the memory that the cache takes on a file where few lines repeat.
const maxCached = 1 << 14

func (c effectCache) get(text string, syntax asmparse.Syntax) (*effect, error) {
	if e := c[effectKey{text, syntax}]; e != nil {
		return e, nil
	}
	const placeholder = "_"
	_, _, operands := asmparse.Peek(text)
	for name := range asmparse.Names(operands) {
		at := strings.LastIndex(text, name)
		if syntax == asmparse.Intel && !hasAnyPrefix(text[at+len(name):], "[rip", "@") || strings.Count(text, name) > 1 {
			continue
		}
		shape, err := c.parse(text[:at]+placeholder+text[at+len(name):], syntax)
		if err != nil {
			break
		}
		if i := slices.IndexFunc(shape.Args, func(arg asmparse.Arg) bool { return arg.Symbol == placeholder }); i >= 0 {
			e := *shape
			e.Args = slices.Clone(e.Args)
			e.Args[i].Symbol = name
			return &e, nil
		}
		break
	}
	return c.parse(text, syntax)
}

func (c effectCache) parse(text string, syntax asmparse.Syntax) (*effect, error) {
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
			if statements++; statements == 1 && statement.Instruction != nil {
				inst = statement.Instruction.Decode(syntax)
			}
		}
	}
	if len(c) >= maxCached {
		clear(c)
	}
	e := newEffect(inst)
	c[effectKey{text, syntax}] = e
	return e, nil
}

// effectOf parses one of gcc's instructions.
func (f *function) effectOf(n *node) *effect {
	if n.effect == nil {
		n.effect = f.decode(n, f.textOf(n), f.unit.syntax)
	}
	return n.effect
}

// decode parses text on behalf of a node. After an error, which ends the rewrite, it returns an unknown effect.
func (f *function) decode(n *node, text string, syntax asmparse.Syntax) *effect {
	e, err := f.effects.get(text, syntax)
	if err == nil {
		return e
	}
	if f.err == nil {
		f.err = atLine(err, n.line)
	}
	return newEffect(asmparse.Inst{})
}

// userEffects yields the effect of each line of an asm statement. What does not parse is unknown, not an error.
func (f *function) userEffects(n *node) []*effect {
	var effects []*effect
	for text := range strings.SplitSeq(f.textOf(n), "\n") {
		if kind, word, _ := asmparse.Peek(text); kind == asmparse.CommentLine || word == ".loc" || strings.HasPrefix(word, ".cfi_") {
			continue
		}
		e, err := f.effects.get(text, f.unit.syntax)
		if err != nil || e.Name == "call" {
			e = newEffect(asmparse.Inst{})
		}
		effects = append(effects, e)
	}
	return effects
}
