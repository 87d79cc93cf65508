package instrument

import (
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
)

// gcc's hooks stand after the prologue and before the epilogue, where arguments and results may be anywhere.
// These passes move a function's own sites to its first instruction and its returns. A site may only cross quiet
// nodes, and must run exactly as often as before, so that the trace stays the same.

// isQuiet reports whether a node can neither cause an event nor leave the function, short of ending the program.
func (f *function) isQuiet(n *node) bool {
	switch {
	case n.foreign || n.landing:
		return false
	case n.hook != nil:
		return !n.hook.traced() && !n.tail && (n.kind == markerNode || !f.KeepHookCalls)
	case n.kind == callNode:
		return n.callee != nil && n.callee.traits&isBookkeeping != 0 && !n.tail
	case n.kind == jumpNode:
		return !n.indirect && len(n.targets) > 0
	}
	return n.kind == plainNode || n.kind == markerNode
}

// isFatal reports a check that has failed, such as the stack protector's.
func isFatal(n *node) bool {
	return n.callee != nil && n.callee.traits&(neverReturns|isBookkeeping) == neverReturns|isBookkeeping
}

// hoistEntry needs every path from the first instruction to reach an entry hook of the function itself over
// quiet nodes alone, and no other path to lead there.
func (f *function) hoistEntry() {
	if len(f.hooks) == 0 || f.entry != nil {
		return
	}
	var entries []*hook
	inPrologue, pending := map[int32]bool{0: true}, []int32{0}
	for len(pending) > 0 {
		at := pop(&pending)
		switch n := &f.nodes[at]; {
		case f.isOwn(n.hook, false) && !n.tail && (entries == nil || n.hook.record == entries[0].record):
			entries = append(entries, n.hook)
		case !f.isQuiet(n):
			return
		case !isFatal(n):
			for next := range f.successors(at) {
				if !inPrologue[next] {
					inPrologue[next], pending = true, append(pending, next)
				}
			}
		}
	}
	for at := range inPrologue {
		for _, before := range f.predecessors.of(at) {
			if !isFatal(&f.nodes[at]) && (!inPrologue[before] || f.isOwn(f.nodes[before].hook, false)) {
				return
			}
		}
	}
	if entries == nil || f.isUnoptimised(entries[0]) {
		return
	}
	for _, h := range entries {
		h.moved = true
	}
	f.placeEntry(entries[0])
}

// isUnoptimised recognises -O0 code by how it passes the return address to a hook: through %rax, not straight
// in %rsi. There the entry site stays after the prologue. gdb skips a prologue only if it starts with
// `push %rbp`, and finds the arguments only once they are in their stack slots.
func (f *function) isUnoptimised(entry *hook) bool {
	const longestSetUp = 8
	returnAddress := asmparse.Arg{Kind: asmparse.Memory, Base: x86asm.RBP, Offset: 8}
	return slices.ContainsFunc(f.nodes[max(0, entry.node-longestSetUp):entry.node], func(n node) bool {
		return n.effect != nil && n.effect.action == copies && n.effect.Args[1] == returnAddress && n.effect.Args[0].Reg != x86asm.RSI
	})
}

func (f *function) placeEntry(h *hook) {
	f.entry = h
	f.addSite(f.arrival(0), false, h.stub())
}

// arrival returns where a site goes that must run when a node is reached from the one before, and only then.
func (f *function) arrival(at int32) int32 {
	n := &f.nodes[at]
	if f.is(n, "endbr64") && (at == 0 || !n.labelled) {
		return n.end
	}
	return n.lead
}

// sinkExits looks at each connected piece of the graph that follows an exit hook of the function itself. If the
// piece is quiet, is entered only through such hooks and left only through returns, the sites go to the returns.
func (f *function) sinkExits() {
	var seen []bool
	for _, h := range f.hooks {
		if !f.isOwn(h, true) || f.nodes[h.node].tail {
			continue
		}
		if seen == nil {
			seen = make([]bool, len(f.nodes))
		}
		if seen[h.node] {
			continue
		}
		if e := f.exploreEpilogue(h, seen); e.sound && len(e.returns) > 0 {
			for _, exit := range e.exits {
				exit.moved = true
			}
			for _, at := range e.returns {
				f.addSite(f.nodes[at].start, f.nodes[at].cold, h.stub())
			}
		}
	}
}

type epilogue struct {
	exits   []*hook
	returns []int32
	sound   bool
}

// exploreEpilogue follows edges in both directions, and to the end even when the piece is unsound, so that no
// node is explored twice.
func (f *function) exploreEpilogue(first *hook, seen []bool) epilogue {
	e, pending := epilogue{sound: true}, []int32{first.node}
	seen[first.node] = true
	isExit := func(n *node) bool { return f.isOwn(n.hook, true) && !n.tail }
	follow := func(at int32, allowed bool) {
		if !allowed {
			e.sound = false
		} else if !seen[at] {
			seen[at], pending = true, append(pending, at)
		}
	}
	for len(pending) > 0 {
		at := pop(&pending)
		n := &f.nodes[at]
		if isExit(n) {
			e.exits, e.sound = append(e.exits, n.hook), e.sound && n.hook.record == first.record
		} else {
			e.sound = e.sound && at != 0
			for _, before := range f.predecessors.of(at) {
				if !isFatal(&f.nodes[before]) {
					follow(before, isExit(&f.nodes[before]) || f.isQuiet(&f.nodes[before]))
				}
			}
		}
		if n.kind == returnNode {
			e.returns = append(e.returns, at)
			continue
		}
		e.sound = e.sound && (n.fallsThrough || n.kind == jumpNode)
		for next := range f.successors(at) {
			// A hook call inside a region has an edge to the landing pad, but hooks do not throw.
			if after := &f.nodes[next]; !isFatal(after) && (n.hook == nil || next == at+1) {
				follow(next, f.isQuiet(after) || after.kind == returnNode && !after.foreign && !after.landing)
			}
		}
	}
	return e
}
