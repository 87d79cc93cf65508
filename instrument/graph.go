package instrument

import (
	"iter"
	"slices"
	"strings"

	"cwrap/instrument/internal/isa"
)

// graph holds lists of nodes by node, packed into one slice.
type graph struct{ offsets, nodes []int32 }

func (g graph) of(at int32) []int32 { return g.nodes[g.offsets[at]:g.offsets[at+1]] }

// link adds the edges. An edge too many only costs precision, so one is left out only where it cannot be taken.
func (b *body) link() {
	if len(b.nodes) == 0 {
		return
	}
	b.nodes = append(b.nodes, node{kind: hubNode})
	b.linkLandingPads()
	b.followLocalThunks()
	b.linkComputedJumps()
	for i := range b.nodes[:b.hub()] {
		n, next := &b.nodes[i], &b.nodes[i+1]
		if n.kind == jumpNode && !n.indirect {
			n.targets = b.appendLabel(n.targets, b.labelIn(n))
		}
		switch {
		case next.kind == hubNode || next.cold != n.cold:
			n.fallsThrough = false
		case n.kind == callNode && !n.tail && next.labelled:
			n.fallsThrough = !next.landing && !next.restarts && b.mayReturnFrom(n)
		case b.followsMorestack(int32(i)):
			next.foreign = true
		}
	}
	b.findPredecessors()
}

func (b *body) labelIn(n *node) string {
	for name := range b.function.syntax.Names(b.textOf(n)) {
		if isCodeLabel(name) {
			return name
		}
	}
	return ""
}

func (b *body) hub() int32 { return int32(len(b.nodes) - 1) }

// followsMorestack reports the return of a split-stack prologue. __morestack runs the code that follows it.
func (b *body) followsMorestack(at int32) bool {
	return at > 0 && b.nodes[at].kind == returnNode && b.nodes[at-1].callee != nil && isMorestack(b.nodes[at-1].callee.name)
}

func isMorestack(symbol string) bool { return strings.HasPrefix(symbol, "__morestack") }

// appendLabel adds the node at a label. gcc leaves labels at the very end for paths that cannot be taken.
func (b *body) appendLabel(targets []int32, label string) []int32 {
	if at, found := b.labels[label]; found && at < b.hub() {
		return append(targets, at)
	}
	return targets
}

func (b *body) mayReturnFrom(call *node) bool {
	if call.callee == nil {
		return true
	}
	callee := call.callee.resolved()
	if callee.function == nil {
		return callee.traits&neverReturns == 0
	}
	replaceable := !callee.inGroup() && (callee.weak || callee.global && b.has(isa.MayBePreempted, call))
	return replaceable || callee.function.mayReturn
}

func (b *body) linkLandingPads() {
	// With -fnon-call-exceptions other instructions throw too, which shows where one starts a region.
	anyThrows := slices.ContainsFunc(b.regions, func(r region) bool {
		first := &b.nodes[b.labels[r.begin]]
		return first.kind == plainNode && !b.has(isa.UsesTLS, first)
	})
	for _, r := range b.regions {
		pad := b.appendLabel(nil, r.pad)
		if pad == nil {
			continue
		}
		b.nodes[pad[0]].landing = true
		for at := b.labels[r.begin]; at < b.labels[r.end]; at++ {
			if n := &b.nodes[at]; n.kind == callNode || anyThrows && n.kind == plainNode {
				n.targets = pad
			}
		}
	}
}

// followLocalThunks makes the call of each an indirect one, through the register that the thunk copies. The thunk's
// jump gets an empty table: it completes a call, so it is no goto and no tail call.
func (b *body) followLocalThunks() {
	for _, at := range b.thunkCalls {
		call := &b.nodes[at]
		start, found := b.labels[b.labelIn(call)]
		if !found || start+1 >= b.hub() || b.nodes[start+1].kind != jumpNode || !b.nodes[start+1].indirect {
			continue
		}
		b.tables[start+1] = []string{}
		if move := b.effectOf(&b.nodes[start]); move.Action == isa.Copies {
			call.indirect = true
			call.effect = &isa.Effect{IsCall: true, Operands: move.Operands[1:], Reads: move.Reads}
		}
	}
}

func (b *body) linkComputedJumps() {
	explained := map[string]int{} // the uses of each label that have an edge of their own
	hub, computed := &b.nodes[b.hub()], false
	for at := range b.hub() {
		n, labels := &b.nodes[at], b.tables[at]
		switch {
		case n.kind == userNode: // asm goto
			labels = slices.Collect(b.function.syntax.Names(strings.ReplaceAll(b.textOf(n), b.function.syntax.CommentMark(), " ")))
		case n.kind == jumpNode && n.indirect && labels == nil:
			n.targets, computed = []int32{b.hub()}, true
		}
		for _, label := range labels {
			n.targets = b.appendLabel(n.targets, label)
			explained[label]++
		}
	}
	for label := range b.labels {
		if b.file.labelUses[label] > explained[label] {
			hub.targets = b.appendLabel(hub.targets, label)
		}
	}
	slices.Sort(hub.targets)
	if computed {
		return
	}
	// No jump here can use these addresses, so a nested function or __builtin_longjmp does.
	// The large code model is the exception: it takes the address of a label in the prologue to find the GOT.
	for _, at := range hub.targets {
		b.nodes[at].foreign = !b.findsGOT(at)
	}
	hub.targets = nil
}

func (b *body) findsGOT(at int32) bool {
	return slices.ContainsFunc(b.function.uses, func(s *symbol) bool { return s.name == "_GLOBAL_OFFSET_TABLE_" }) &&
		(at == 0 || b.nodes[at-1].fallsThrough && b.nodes[at-1].kind == plainNode)
}

func (b *body) successors(at int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		n := &b.nodes[at]
		if n.fallsThrough && !yield(at+1) {
			return
		}
		for _, target := range n.targets {
			if !yield(target) {
				return
			}
		}
	}
}

func (b *body) findPredecessors() {
	count := int32(len(b.nodes))
	offsets := make([]int32, count+1)
	for at := range count {
		for next := range b.successors(at) {
			offsets[next]++
		}
	}
	for at := range count {
		offsets[at+1] += offsets[at]
	}
	nodes := make([]int32, offsets[count])
	for at := range count {
		for next := range b.successors(at) {
			offsets[next]--
			nodes[offsets[next]] = at
		}
	}
	b.predecessors = graph{offsets, nodes}
}
