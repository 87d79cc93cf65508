package instrument

import (
	"iter"
	"slices"
	"strings"

	"cwrap/asmparse"
)

// graph holds lists of nodes by node, packed into one slice.
type graph struct{ offsets, nodes []int32 }

func (g graph) of(at int32) []int32 { return g.nodes[g.offsets[at]:g.offsets[at+1]] }

// link adds the edges. An edge too many only costs precision, so one is left out only where it cannot be taken.
func (f *function) link() {
	if len(f.nodes) == 0 {
		return
	}
	f.nodes = append(f.nodes, node{kind: hubNode})
	f.linkLandingPads()
	f.linkComputedJumps()
	for i := range f.nodes[:f.hub()] {
		n, next := &f.nodes[i], &f.nodes[i+1]
		if n.kind == jumpNode && !n.indirect {
			n.targets = f.appendLabel(n.targets, f.labelIn(n))
		}
		switch {
		case next.kind == hubNode || next.cold != n.cold:
			n.fallsThrough = false
		case n.kind == callNode && !n.tail && next.labelled:
			n.fallsThrough = !next.landing && !next.restarts && f.mayReturnFrom(n)
		case f.followsMorestack(int32(i)):
			next.foreign = true
		}
	}
	f.findPredecessors()
}

func (f *function) labelIn(n *node) string {
	for name := range asmparse.Names(f.textOf(n)) {
		if isCodeLabel(name) {
			return name
		}
	}
	return ""
}

func (f *function) hub() int32 { return int32(len(f.nodes) - 1) }

// followsMorestack reports the return of a split-stack prologue. __morestack runs the code that follows it.
func (f *function) followsMorestack(at int32) bool {
	return at > 0 && f.nodes[at].kind == returnNode && f.nodes[at-1].callee != nil &&
		strings.HasPrefix(f.nodes[at-1].callee.name, "__morestack")
}

// appendLabel adds the node at a label. gcc leaves labels at the very end for paths that cannot be taken.
func (f *function) appendLabel(targets []int32, label string) []int32 {
	if at, found := f.labels[label]; found && at < f.hub() {
		return append(targets, at)
	}
	return targets
}

func (f *function) mayReturnFrom(call *node) bool {
	if call.callee == nil {
		return true
	}
	callee := call.callee.resolved()
	if callee.unit == nil {
		return callee.traits&neverReturns == 0
	}
	replaceable := !callee.inGroup() && (callee.weak || callee.global && strings.Contains(f.textOf(call), "@"))
	return replaceable || callee.unit.mayReturn
}

func (f *function) linkLandingPads() {
	// With -fnon-call-exceptions other instructions throw too, which shows where one starts a region.
	anyThrows := slices.ContainsFunc(f.regions, func(r region) bool {
		first := &f.nodes[f.labels[r.begin]]
		return first.kind == plainNode && !strings.Contains(f.textOf(first), "@tls")
	})
	for _, r := range f.regions {
		pad := f.appendLabel(nil, r.pad)
		if pad == nil {
			continue
		}
		f.nodes[pad[0]].landing = true
		for at := f.labels[r.begin]; at < f.labels[r.end]; at++ {
			if n := &f.nodes[at]; n.kind == callNode || anyThrows && n.kind == plainNode {
				n.targets = pad
			}
		}
	}
}

func (f *function) linkComputedJumps() {
	explained := map[string]int{} // the uses of each label that have an edge of their own
	hub, computed := &f.nodes[f.hub()], false
	for at := range f.hub() {
		n, labels := &f.nodes[at], f.tables[at]
		switch {
		case n.kind == userNode: // asm goto
			labels = slices.Collect(asmparse.Names(strings.ReplaceAll(f.textOf(n), "#", " ")))
		case n.kind == jumpNode && n.indirect && labels == nil:
			n.targets, computed = []int32{f.hub()}, true
		}
		for _, label := range labels {
			n.targets = f.appendLabel(n.targets, label)
			explained[label]++
		}
	}
	for label := range f.labels {
		if f.file.labelUses[label] > explained[label] {
			hub.targets = f.appendLabel(hub.targets, label)
		}
	}
	slices.Sort(hub.targets)
	if computed {
		return
	}
	// No jump here can use these addresses, so a nested function or __builtin_longjmp does.
	// The large code model is the exception: it takes the address of a label in the prologue to find the GOT.
	for _, at := range hub.targets {
		f.nodes[at].foreign = !f.findsGOT(at)
	}
	hub.targets = nil
}

func (f *function) findsGOT(at int32) bool {
	return slices.ContainsFunc(f.unit.uses, func(s *symbol) bool { return s.name == "_GLOBAL_OFFSET_TABLE_" }) &&
		(at == 0 || f.nodes[at-1].fallsThrough && f.nodes[at-1].kind == plainNode)
}

func (f *function) successors(at int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		n := &f.nodes[at]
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

func (f *function) findPredecessors() {
	count := int32(len(f.nodes))
	offsets := make([]int32, count+1)
	for at := range count {
		for next := range f.successors(at) {
			offsets[next]++
		}
	}
	for at := range count {
		offsets[at+1] += offsets[at]
	}
	nodes := make([]int32, offsets[count])
	for at := range count {
		for next := range f.successors(at) {
			offsets[next]--
			nodes[offsets[next]] = at
		}
	}
	f.predecessors = graph{offsets, nodes}
}
