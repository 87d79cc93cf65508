package instrument

import (
	"fmt"
	"slices"
	"strings"
)

// hook is a marker, or a call of one of gcc's hooks. Once bound it has a record or a lookup, unless it is excluded.
type hook struct {
	node int32
	exit bool
	operand
	origin string // see marker
	record *record
	lookup *lookup
	moved  bool // its site stands elsewhere
}

func (h *hook) traced() bool { return h.record != nil || h.lookup != nil }

// stub returns where the hook's site leads.
func (h *hook) stub() string {
	if h.lookup != nil {
		return h.lookup.label
	}
	return h.record.stub(h.exit)
}

func direction(exit bool) string {
	if exit {
		return "exit"
	}
	return "enter"
}

// bindHooks gives each hook the record of the one function that it can be passed, or else a lookup stub.
func (f *function) bindHooks() {
	f.collectHooks()
	naked := f.isNaked()
	for _, h := range f.hooks {
		for _, s := range h.symbols {
			s.noteHook(h.origin, h.isPlace)
		}
		switch {
		case naked:
			f.stats.Excluded++
			f.explainHook(h, "removed, since the function is naked")
		case len(h.symbols) == 1:
			f.bindTo(h, f.recordOf(h.symbols[0]))
		default:
			f.bindAtRunTime(h)
		}
	}
	if naked && len(f.hooks) > 0 {
		f.undress()
	}
}

func (f *function) collectHooks() {
	f.hooks = f.hooks[:0]
	for at := range f.nodes {
		n := &f.nodes[at]
		if n.callee != nil && n.callee.traits&isHook != 0 {
			if f.SkipInlined { // the program calls a hook itself
				n.hook = nil
				continue
			}
			if n.hook == nil { // the dataflow never came here
				n.hook = &hook{node: int32(at)}
			}
			hookName, origin, _ := strings.Cut(n.callee.name, ".")
			n.hook.exit, n.hook.origin = hookName == exitHook, origin
		}
		if n.hook != nil {
			f.hooks = append(f.hooks, n.hook)
		}
	}
}

func (f *function) bindTo(h *hook, r *record) {
	switch {
	case r.excluded:
		f.stats.Excluded++
		f.explainHook(h, "removed, since the function is excluded")
		return
	case h.named:
		f.stats.Named++
		f.explainHook(h, "named by its marker")
	default:
		f.stats.Dataflow++
		f.explainHook(h, "its operand holds this address on every path")
	}
	h.record = f.trace(r)
}

func (f *function) bindAtRunTime(h *hook) {
	h.lookup = f.lookupFor(h.exit, h.operand)
	f.stats.RunTime++
	if h.symbols == nil {
		f.explainHook(h, "looked up at run time, since its operand is unknown on some path")
	} else {
		f.explainHook(h, "looked up at run time, since paths with different functions meet here")
	}
}

func (f *function) explainHook(h *hook, reason string) {
	if f.Explain == nil {
		return
	}
	names := []string{"?"}
	for i, s := range h.symbols {
		names = append(names[:i], s.name)
	}
	f.explain(f.unit, f.nodes[h.node].line, fmt.Sprintf("%s %s: %s", direction(h.exit), strings.Join(names, " or "), reason))
}

func (p *plan) explain(u *unit, line int32, text string) {
	if p.Explain != nil {
		p.Explain(Decision{Line: int(line), Host: strings.Clone(u.symbol.name), Text: text})
	}
}

func (f *function) isOwn(h *hook, exit bool) bool {
	return h != nil && h.exit == exit && h.record != nil && h.symbols[0].ownedBy(f.unit.symbol)
}

// isNaked reports a function without a prologue or epilogue. It returns from inside an asm statement, past its
// exit hook, and gcc ends it with a trap.
func (f *function) isNaked() bool {
	last := len(f.nodes) - 2
	if last < 0 || f.nodes[last].kind != trapNode || !slices.ContainsFunc(f.nodes, func(n node) bool { return n.kind == userNode }) {
		return false
	}
	for last--; last > 0 && f.is(&f.nodes[last], "nop"); {
		last--
	}
	if f.unhooked && len(f.hooks) == 0 {
		return !slices.ContainsFunc(f.nodes[:last+1], func(n node) bool { return n.kind != userNode && !f.isPadding(&n) })
	}
	h := f.nodes[last].hook
	return h != nil && h.exit && len(f.hooks) == 2 && len(h.symbols) == 1 && h.symbols[0].ownedBy(f.unit.symbol)
}

func (f *function) isPadding(n *node) bool { return f.is(n, "nop") || f.is(n, "endbr64") }

// undress removes the code that sets up a naked function's hook calls, which would overwrite its arguments.
func (f *function) undress() {
	for at := range f.nodes {
		if n := &f.nodes[at]; n.kind == plainNode && !f.isPadding(n) && !f.KeepHookCalls {
			n.removed = true
		}
	}
}
