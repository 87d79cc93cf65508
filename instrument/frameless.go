package instrument

import (
	"slices"

	"cwrap/instrument/internal/isa"
)

// findFrameless finds the nodes before which the stack pointer is what it was at the entry. gcc makes a frame once, so
// those are the opening ones, until something moves it, and the closing ones, on the straight way from there to a return.
func (b *body) findFrameless() (opening, closing []bool) {
	needsFrame := make([]bool, len(b.nodes))
	for at := range b.hub() {
		n := &b.nodes[at]
		needsFrame[at] = n.kind == callNode && !n.tail || n.kind == plainNode && b.has(isa.MovesStack, n)
	}
	// Where there is a frame, a computed jump without it is a tail call.
	needsFrame[b.hub()] = slices.Contains(needsFrame, true)
	return b.findOpening(needsFrame), b.findClosing(needsFrame)
}

func (b *body) findOpening(needsFrame []bool) []bool {
	opening, pending := make([]bool, len(b.nodes)), []int32{0}
	for opening[0] = true; len(pending) > 0; {
		at := pop(&pending)
		for next := range b.successors(at) {
			if !needsFrame[at] && !opening[next] {
				opening[next], pending = true, append(pending, next)
			}
		}
	}
	return opening
}

// findClosing stops at a branch, which may lead to a return only on a path that cannot be taken.
func (b *body) findClosing(needsFrame []bool) []bool {
	closing := make([]bool, len(b.nodes))
	var pending []int32
	for at := range b.hub() {
		if n := &b.nodes[at]; n.kind == returnNode || n.tail || b.isComputed(at) && len(b.nodes[b.hub()].targets) == 0 {
			closing[at], pending = true, append(pending, at)
		}
	}
	for len(pending) > 0 {
		for _, before := range b.predecessors.of(pop(&pending)) {
			n := &b.nodes[before]
			isStraight := n.fallsThrough && len(n.targets) == 0 || !n.fallsThrough && len(n.targets) == 1
			if isStraight && !needsFrame[before] && !closing[before] {
				closing[before], pending = true, append(pending, before)
			}
		}
	}
	return closing
}
