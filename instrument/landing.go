package instrument

import (
	"slices"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// placeLanding finds the place for a landing pad's site. It names the unwinder as the callee if nothing else leads there.
// The exception is then in its register.
func placeLanding(b *body, edits *editor, pad int32) (position int32, landing control) {
	n, fromUnwinder := &b.nodes[pad], control{layout.ControlLanding, "_Unwind_RaiseException"}
	position = n.start
	if b.has(isa.IsLandingMark, n) {
		position = n.end
	}
	if b.isOnlyLanding(pad, true) {
		return position, fromUnwinder
	}
	joins := b.findJoins(pad)
	for _, label := range joins {
		edits.add(replacement(label, ""), edit{span: span{position, position}, text: b.file.src[label.start:label.end], kind: movedLabel})
	}
	if joins != nil {
		return position, fromUnwinder
	}
	return position, control{kind: layout.ControlLanding}
}

// isOnlyLanding reports whether only the unwinder leads to a pad. It can look through one jump, since gcc gives the hot
// part of a function pads that only jump to the cold part's.
func (b *body) isOnlyLanding(pad int32, throughJump bool) bool {
	return !b.nodes[pad].foreign && !slices.ContainsFunc(b.predecessors.of(pad), func(before int32) bool {
		n := &b.nodes[before]
		if throughJump && n.kind == jumpNode && n.landing && !n.fallsThrough {
			return !b.isOnlyLanding(before, false)
		}
		return !b.onlyThrowsTo(before, pad)
	})
}

func (b *body) onlyThrowsTo(from, pad int32) bool {
	n := &b.nodes[from]
	mayThrow := n.kind == callNode || n.kind == plainNode
	fallsIntoPad := from == pad-1 && n.fallsThrough
	return mayThrow && !fallsIntoPad
}

// findJoins is for a pad without instructions of its own, which shares its place with labels that other clean-ups
// jump to. It returns their lines, if moving them would leave only the unwinder's way.
func (b *body) findJoins(pad int32) (labels []span) {
	isPadLabel := func(label string) bool {
		return slices.ContainsFunc(b.regions, func(r region) bool { return r.pad == label })
	}
	staysBefore := func(from int32) bool {
		if n := &b.nodes[from]; n.kind == jumpNode && !n.indirect {
			return isPadLabel(b.labelIn(n))
		}
		return !b.onlyThrowsTo(from, pad)
	}
	if pad == 0 || b.nodes[pad-1].fallsThrough || b.nodes[pad].foreign || slices.ContainsFunc(b.predecessors.of(pad), staysBefore) {
		return nil
	}
	c := b.file.cursorAt(b.function)
	for c.end = b.nodes[pad-1].end; c.next(b.nodes[pad].start); {
		if c.kind == asmparse.LabelLine && isCodeLabel(c.word) && b.labels[c.word] == pad && !isPadLabel(c.word) {
			labels = append(labels, c.span)
		}
	}
	return labels
}
