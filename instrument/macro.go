package instrument

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/mangle"
)

// macro is a marker that asks for the record of the source function around it.
type macro struct {
	node int32
	operand
	register string
	origin   string // see marker
}

func (f *function) macroAt(at int32) *macro {
	i, _ := slices.BinarySearchFunc(f.macros, at, func(m *macro, at int32) int { return cmp.Compare(m.node, at) })
	return f.macros[i]
}

// bindMacros turns each macro marker into a load of its function's record.
func (f *function) bindMacros() {
	hooks, lastSeen := f.hooks, map[*symbol]int32{f.unit.symbol: 1}
	for _, m := range f.macros {
		for ; len(hooks) > 0 && hooks[0].node < m.node; hooks = hooks[1:] {
			for _, s := range hooks[0].symbols {
				lastSeen[s] = hooks[0].node + 2
			}
		}
		r := f.recordOfMacro(m, lastSeen)
		f.changes = append(f.changes, replacement(f.nodes[m.node].span, loadRecord(r, m.register, f.unit.syntax)))
	}
}

func loadRecord(r *record, register string, syntax asmparse.Syntax) string {
	if syntax == asmparse.Intel {
		return fmt.Sprintf("\tlea\t%s, %s[rip]\n", register, r.label)
	}
	return fmt.Sprintf("\tleaq\t%s(%%rip), %s\n", r.label, register)
}

func (f *function) recordOfMacro(m *macro, lastSeen map[*symbol]int32) *record {
	var candidates []*symbol
	if len(m.symbols) == 1 {
		candidates = f.file.functionsOfTag(m.symbols[0])
	}
	if f.SkipInlined && !strings.Contains(f.unit.symbol.name, macroClass) {
		// An inlined function has no call in the tree, so its messages have no place.
		if own := f.entry; own != nil && slices.ContainsFunc(candidates, func(s *symbol) bool { return s.ownedBy(f.unit.symbol) }) {
			return own.record
		}
		return f.silentRecord()
	}
	if len(candidates) == 0 {
		return f.silentRecord()
	}
	// Several bodies can share a tag: the forms of a constructor, or nested functions of one name.
	best := slices.MaxFunc(candidates, func(a, b *symbol) int { return cmp.Compare(lastSeen[a], lastSeen[b]) })
	r := f.recordIn(m.origin, best)
	switch {
	case r.unhooked && f.entry != nil && f.entry.record.Symbol == r.Symbol:
		return f.entry.record
	case r.excluded, r.unhooked && !strings.Contains(f.unit.symbol.name, macroClass) && lastSeen[best] <= 1:
		return f.silentRecord()
	}
	return f.need(r)
}

// functionsOfTag returns the functions in the file that a macro's tag can stand in, the likeliest first.
func (f *file) functionsOfTag(tag *symbol) []*symbol {
	var names []string
	if tag.text != "" {
		names = []string{tag.text}
	} else if enclosing, ok := mangle.Enclosing(withoutPrivateSuffix(tag.name)); ok {
		names = mangle.Variants(enclosing)
		// The tag of an extern "C" coroutine names the function, though its body has moved to the actor.
		if actor := enclosing + ".actor"; f.symbols[actor] != nil {
			names = []string{actor}
		}
	}
	// The file does not mention a function that is not instrumented, or one of which only a clone is left.
	var functions, others []*symbol
	for _, name := range names {
		if s := f.symbol(name); s.hooked || s.used || s.defined() {
			functions = append(functions, s)
		} else {
			others = append(others, s)
		}
	}
	for _, s := range f.numbered[tag.text] {
		if s.hooked || s.isFunction {
			functions = append(functions, s)
		}
	}
	if functions == nil {
		return others
	}
	return functions
}
