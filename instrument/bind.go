package instrument

import (
	"fmt"
	"slices"
	"strings"

	"cwrap/instrument/internal/isa"
)

// hook is a marker, or a call of one of gcc's hooks. Once bound it has a record or a lookup, unless it is excluded.
type hook struct {
	node int32
	exit bool
	operand
	origin string // see marker
	record *record
	lookup *lookup
	moved  bool // its site stands elsewhere, or is shared
}

func (h *hook) traced() bool { return h.record != nil || h.lookup != nil }

// stub returns where the hook's site leads.
func (h *hook) stub() isa.Destination {
	if h.lookup != nil {
		return h.lookup.stub()
	}
	return h.record.stub(h.exit)
}

func direction(exit bool) string {
	if exit {
		return "exit"
	}
	return "enter"
}

type hookBinder struct {
	*body
	records *recordTable
	lookups *lookupSet
	tally   *tally
}

// bind gives each hook the record of the one function that it can be passed, or else a lookup stub.
func (b hookBinder) bind() {
	b.collectHooks()
	naked := b.isNaked()
	for _, h := range b.hooks {
		for _, s := range h.symbols {
			s.noteHook(h.origin, h.isPlace)
		}
		switch {
		case naked:
			b.tally.Excluded++
			b.explainHook(h, "removed, since the function is naked")
		case len(h.symbols) == 1:
			b.bindTo(h, b.records.recordOf(h.symbols[0]))
		default:
			b.bindAtRunTime(h)
		}
	}
	if naked && len(b.hooks) > 0 {
		b.removeHookSetUp()
	}
}

func (b *body) collectHooks() {
	b.hooks = b.hooks[:0]
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.callee != nil && n.callee.traits&isHook != 0 {
			if b.skipsInlined { // the program calls a hook itself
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
			b.hooks = append(b.hooks, n.hook)
		}
	}
}

func (b hookBinder) bindTo(h *hook, r *record) {
	switch {
	case r.excluded:
		b.tally.Excluded++
		b.explainHook(h, "removed, since the function is excluded")
		return
	case h.named:
		b.tally.Named++
		b.explainHook(h, "named by its marker")
	default:
		b.tally.Dataflow++
		b.explainHook(h, "its operand holds this address on every path")
	}
	h.record = b.records.trace(r)
}

func (b hookBinder) bindAtRunTime(h *hook) {
	h.lookup = b.lookups.forHook(h.exit, h.operand)
	b.tally.RunTime++
	if h.symbols == nil {
		b.explainHook(h, "looked up at run time, since its operand is unknown on some path")
	} else {
		b.explainHook(h, "looked up at run time, since paths with different functions meet here")
	}
}

func (b hookBinder) explainHook(h *hook, reason string) {
	if b.tally.listener == nil {
		return
	}
	names := []string{"?"}
	for i, s := range h.symbols {
		names = append(names[:i], s.name)
	}
	b.tally.explain(b.function, b.nodes[h.node].line, fmt.Sprintf("%s %s: %s", direction(h.exit), strings.Join(names, " or "), reason))
}

func (b *body) isOwn(h *hook, exit bool) bool {
	return h != nil && h.exit == exit && h.record != nil && h.symbols[0].ownedBy(b.function.symbol)
}

// isNaked reports a function without a prologue or epilogue. It returns from inside an asm statement, past its
// exit hook, and gcc ends it with a trap.
func (b *body) isNaked() bool {
	last := len(b.nodes) - 2
	if last < 0 || b.nodes[last].kind != trapNode || !slices.ContainsFunc(b.nodes, func(n node) bool { return n.kind == userNode }) {
		return false
	}
	for last--; last > 0 && b.has(isa.IsPadding, &b.nodes[last]); {
		last--
	}
	if b.unhooked && len(b.hooks) == 0 {
		return !slices.ContainsFunc(b.nodes[:last+1], func(n node) bool { return n.kind != userNode && !b.isPadding(&n) })
	}
	h := b.nodes[last].hook
	return h != nil && h.exit && len(b.hooks) == 2 && len(h.symbols) == 1 && h.symbols[0].ownedBy(b.function.symbol)
}

func (b *body) isPadding(n *node) bool { return b.has(isa.IsPadding, n) || b.has(isa.IsLandingMark, n) }

// removeHookSetUp removes the code that sets up a naked function's hook calls, which would overwrite its arguments.
func (b *body) removeHookSetUp() {
	for at := range b.nodes {
		if n := &b.nodes[at]; n.kind == plainNode && !b.isPadding(n) && !b.keepsHookCalls {
			n.removed = true
		}
	}
}
