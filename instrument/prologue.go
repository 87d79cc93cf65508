package instrument

import (
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// gdb skips a prologue only if it starts as gcc writes it, and in -O0 code it finds the arguments only once they
// are in their stack slots. So without hooks, too, the entry site of such code stands after the prologue.

// isUnoptimisedProducer reports gcc's note in the debug information that it was run with -g and without optimising.
func isUnoptimisedProducer(literal string) bool {
	if !strings.HasPrefix(literal, `"GNU C`) {
		return false
	}
	level := "-O0"
	for _, option := range strings.Fields(strings.Trim(literal, `"`)) {
		if strings.HasPrefix(option, "-O") {
			level = option
		}
	}
	return level == "-O0" && strings.Contains(literal, " -g")
}

// placeEntryAfterPrologue reports whether the function has a place for that.
func placeEntryAfterPrologue(b *body, edits *editor, h *hook) bool {
	if !b.file.unoptimised || !b.hasCFI {
		return false
	}
	start, position := b.findBody()
	if start == 0 || b.readsFlags(start) {
		return false
	}
	skipsIn, loops, sound := b.edgesInto(start)
	if !sound || skipsIn && loops {
		return false
	}
	if !skipsIn {
		position = min(position, b.nodes[start].lead)
	}
	b.entry = h
	_, hasRedZone := b.file.target.(isa.RedZoner)
	if !hasRedZone || slices.ContainsFunc(b.nodes[start:], func(n node) bool { return n.kind == callNode && !n.tail }) {
		edits.addSite(position, false, h.stub())
	} else {
		edits.add(site(b.redZoneSiteKind(start), position, false, h.stub()))
	}
	return true
}

// findBody returns the first node of the function's second source line, and where the lines start that announce it.
func (b *body) findBody() (start, position int32) {
	locations := 0
	for c := b.file.cursorAt(b.function); c.next(b.function.end); {
		for start < b.hub() && b.nodes[start].end <= c.start {
			start, position = start+1, 0
		}
		isLabel := c.kind == asmparse.LabelLine
		if isLabel && isCodeLabel(c.word) {
			position = 0
		} else if position == 0 && (c.word == ".loc" || isLabel && strings.HasPrefix(c.word, ".LBB")) {
			position = c.start
		}
		if c.word == ".loc" {
			locations++
			if locations > 1 && start > 0 && start < b.hub() {
				return start, position
			}
		}
	}
	return 0, 0
}

// edgesInto tells whether the prologue jumps to the body's first node, and whether the body does. It is sound if
// the prologue is quiet, and no other edge leads into or out of it.
func (b *body) edgesInto(start int32) (skipsIn, loops, sound bool) {
	for at := range start {
		n := &b.nodes[at]
		if !b.isQuiet(n) || slices.ContainsFunc(n.targets, func(to int32) bool { return to > start }) ||
			slices.ContainsFunc(b.predecessors.of(at), func(from int32) bool { return from >= start }) {
			return false, false, false
		}
		skipsIn = skipsIn || slices.Contains(n.targets, start)
	}
	first := &b.nodes[start]
	loops = first.foreign || first.landing || slices.ContainsFunc(b.predecessors.of(start), func(from int32) bool { return from >= start })
	return skipsIn, loops, !first.cold
}

// readsFlags reports whether the flags may be live at a node, as in a function that an attribute has optimised.
func (b *body) readsFlags(at int32) bool {
	for range b.nodes {
		n := &b.nodes[at]
		switch {
		case b.has(isa.ReadsFlags, n):
			return true
		case n.kind == jumpNode && !n.indirect && len(n.targets) == 1:
			at = n.targets[0]
		case n.kind != plainNode || !n.fallsThrough || b.has(isa.SetsFlags, n):
			return false
		default:
			at++
		}
	}
	return false
}

// redZoneSiteKind tells whether the unwind information must follow the site's move of the stack pointer.
func (b *body) redZoneSiteKind(start int32) editKind {
	prologue := b.file.src[b.function.start:b.nodes[start].start]
	if strings.Contains(prologue, ".cfi_def_cfa_register") || strings.Contains(prologue, ".cfi_escape") {
		return redZoneSite
	}
	return framelessRedZoneSite
}
