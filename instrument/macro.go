package instrument

import (
	"cmp"
	"slices"
	"strings"

	"cwrap/mangle"
)

// macro is a marker that asks for the record of the source function around it.
type macro struct {
	node int32
	operand
	register string
	origin   string // see marker
}

func (b *body) macroAt(at int32) *macro {
	i, _ := slices.BinarySearchFunc(b.macros, at, func(m *macro, at int32) int { return cmp.Compare(m.node, at) })
	return b.macros[i]
}

// bindMacros turns each macro marker into a load of its function's record.
func bindMacros(b *body, edits *editor, records *recordTable) {
	hooks, lastSeen := b.hooks, map[*symbol]int32{b.function.symbol: 1}
	for _, m := range b.macros {
		for ; len(hooks) > 0 && hooks[0].node < m.node; hooks = hooks[1:] {
			for _, s := range hooks[0].symbols {
				lastSeen[s] = hooks[0].node + 2
			}
		}
		r := b.recordOfMacro(m, lastSeen, records)
		edits.add(replacement(b.nodes[m.node].span, b.file.target.LoadAddress(r.label, m.register, b.function.syntax)))
	}
}

// silenceMacros is for a function that stays as gcc wrote it. Its macros still need some record to read.
func silenceMacros(f *file, fn *asmFunction, records *recordTable, out *output) {
	var edits []edit
	for c := f.cursorAt(fn); c.next(fn.end); {
		if m, isMarker := c.marker(); isMarker && m.verb == "record" && m.register != "" {
			edits = append(edits, replacement(c.span, f.target.LoadAddress(records.silentRecord().label, m.register, fn.syntax)))
		}
	}
	for _, e := range keepInRange(f, fn, edits) {
		out.add(e)
	}
}

func (b *body) recordOfMacro(m *macro, lastSeen map[*symbol]int32, records *recordTable) *record {
	var candidates []*symbol
	if len(m.symbols) == 1 {
		candidates = b.file.functionsOfTag(m.symbols[0])
	}
	if b.skipsInlined && !strings.Contains(b.function.symbol.name, macroClass) {
		// An inlined function has no call in the tree, so its messages have no place.
		if own := b.entry; own != nil && slices.ContainsFunc(candidates, func(s *symbol) bool { return s.ownedBy(b.function.symbol) }) {
			return own.record
		}
		return records.silentRecord()
	}
	if len(candidates) == 0 {
		return records.silentRecord()
	}
	// Several bodies can share a tag: the forms of a constructor, or nested functions of one name.
	best := slices.MaxFunc(candidates, func(a, b *symbol) int { return cmp.Compare(lastSeen[a], lastSeen[b]) })
	r := records.recordIn(m.origin, best, b.function.symbol)
	switch {
	case r.unhooked && b.entry != nil && b.entry.record.Symbol == r.Symbol:
		return b.entry.record
	case r.excluded, r.unhooked && !strings.Contains(b.function.symbol.name, macroClass) && lastSeen[best] <= 1:
		return records.silentRecord()
	}
	return records.need(r)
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
