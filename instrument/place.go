package instrument

import (
	"slices"

	"cwrap/instrument/internal/isa"
)

// gcc's hooks stand after the prologue and before the epilogue, where arguments and results may be anywhere.
// These passes move a function's own sites to its first instruction and its returns. A site may only cross quiet
// nodes, and must run exactly as often as before, so that the trace stays the same.

// isQuiet reports whether a node can neither cause an event nor leave the function, short of ending the program.
func (b *body) isQuiet(n *node) bool {
	switch {
	case n.foreign || n.landing:
		return false
	case n.hook != nil:
		return !n.hook.traced() && !n.tail && (n.kind == markerNode || !b.keepsHookCalls)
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
func hoistEntry(b *body, edits *editor) {
	if len(b.hooks) == 0 || b.entry != nil {
		return
	}
	var entries []*hook
	inPrologue, pending := map[int32]bool{0: true}, []int32{0}
	for len(pending) > 0 {
		at := pop(&pending)
		switch n := &b.nodes[at]; {
		case b.isOwn(n.hook, false) && !n.tail && (entries == nil || n.hook.record == entries[0].record):
			entries = append(entries, n.hook)
		case !b.isQuiet(n):
			return
		case !isFatal(n):
			for next := range b.successors(at) {
				if !inPrologue[next] {
					inPrologue[next], pending = true, append(pending, next)
				}
			}
		}
	}
	for at := range inPrologue {
		for _, before := range b.predecessors.of(at) {
			if !isFatal(&b.nodes[at]) && (!inPrologue[before] || b.isOwn(b.nodes[before].hook, false)) {
				return
			}
		}
	}
	if entries == nil || b.isUnoptimised(entries[0]) {
		return
	}
	for _, h := range entries {
		h.moved = true
	}
	edits.placeEntry(entries[0])
}

// isUnoptimised recognises -O0 code by how it sets up a hook's call. There the entry site stays after the prologue,
// for the reason that prologue.go gives.
func (b *body) isUnoptimised(entry *hook) bool {
	const longestSetUp = 8
	return slices.ContainsFunc(b.nodes[max(0, entry.node-longestSetUp):entry.node], func(n node) bool {
		return n.effect != nil && b.file.target.IsUnoptimisedHookSetUp(n.effect)
	})
}

// arrival returns where a site goes that must run when a node is reached from the one before, and only then.
func (b *body) arrival(at int32) int32 {
	if at == 0 && b.function.isInPatchArea {
		return b.nodes[b.pastPatchArea()].lead
	}
	n := &b.nodes[at]
	if at+1 < b.hub() && at == 0 && b.has(isa.SignsReturn, n) {
		return b.nodes[1].lead
	}
	if b.has(isa.IsLandingMark, n) && (at == 0 || !n.labelled) {
		return n.end
	}
	return n.lead
}

func (b *body) pastPatchArea() (at int32) {
	for at+1 < b.hub() && !b.nodes[at].labelled && (b.has(isa.IsPadding, &b.nodes[at]) || b.has(isa.IsLandingMark, &b.nodes[at])) {
		at++
	}
	return at
}

// sinkExits looks at each connected piece of the graph that follows an exit hook of the function itself. If the
// piece is quiet, is entered only through such hooks and left only through returns, the sites go to the returns.
func sinkExits(b *body, edits *editor) {
	var seen []bool
	for _, h := range b.hooks {
		if !b.isOwn(h, true) || b.nodes[h.node].tail {
			continue
		}
		if seen == nil {
			seen = make([]bool, len(b.nodes))
		}
		if seen[h.node] {
			continue
		}
		if e := b.exploreEpilogue(h, seen); e.sound && len(e.returns) > 0 {
			for _, exit := range e.exits {
				exit.moved = true
			}
			for _, at := range e.returns {
				edits.addSite(b.nodes[at].start, b.nodes[at].cold, h.stub())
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
func (b *body) exploreEpilogue(first *hook, seen []bool) epilogue {
	e, pending := epilogue{sound: true}, []int32{first.node}
	seen[first.node] = true
	isExit := func(n *node) bool { return b.isOwn(n.hook, true) && !n.tail }
	follow := func(at int32, allowed bool) {
		if !allowed {
			e.sound = false
		} else if !seen[at] {
			seen[at], pending = true, append(pending, at)
		}
	}
	for len(pending) > 0 {
		at := pop(&pending)
		n := &b.nodes[at]
		if isExit(n) {
			e.exits, e.sound = append(e.exits, n.hook), e.sound && n.hook.record == first.record
		} else {
			e.sound = e.sound && at != 0
			for _, before := range b.predecessors.of(at) {
				if !isFatal(&b.nodes[before]) {
					follow(before, isExit(&b.nodes[before]) || b.isQuiet(&b.nodes[before]))
				}
			}
		}
		if n.kind == returnNode {
			e.returns = append(e.returns, at)
			continue
		}
		e.sound = e.sound && (n.fallsThrough || n.kind == jumpNode)
		for next := range b.successors(at) {
			// A hook call inside a region has an edge to the landing pad, but hooks do not throw.
			if after := &b.nodes[next]; !isFatal(after) && (n.hook == nil || next == at+1) {
				follow(next, b.isQuiet(after) || after.kind == returnNode && !after.foreign && !after.landing)
			}
		}
	}
	return e
}
