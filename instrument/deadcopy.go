package instrument

import (
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// A hook takes its function's address, so gcc keeps a copy of each static function even where it has inlined
// every call. Once the markers are gone, nothing refers to such a copy.

func (f *file) findDeadCopies() {
	var reached []*asmFunction
	for _, u := range f.functions {
		s := u.symbol
		u.dead = s.local() && s.inlined && !s.pinned && strings.HasPrefix(s.section.name, ".text")
		if !u.dead {
			reached = append(reached, u)
		}
	}
	for len(reached) > 0 {
		user := pop(&reached)
		for _, used := range user.uses {
			if used.function != nil && used.function.dead {
				used.function.dead, reached = false, append(reached, used.function)
			}
		}
	}
}

// shrinkDeadCopy shrinks a dead copy to a trap. Its labels stay, since debug information refers to them, and the trap
// comes last, so that they do not point into the next function.
func shrinkDeadCopy(f *file, fn *asmFunction, out *output) {
	if fn.alignment != (span{}) {
		out.add(replacement(fn.alignment, ""))
	}
	sections := sections{known: f.sections.known, current: fn.symbol.section}
	var edits []edit
	lastIn := map[*section]int{}
	for c := f.cursorAt(fn); c.next(fn.end); {
		_, isMarker := c.marker()
		isUsers := c.byUser() && c.kind != asmparse.CommentLine
		alignsCode := c.word == ".p2align" && strings.HasPrefix(sections.current.name, ".text")
		switch {
		case c.kind == asmparse.InstructionLine && !c.byUser():
			lastIn[sections.current] = len(edits)
			edits = append(edits, replacement(c.span, ""))
		case isMarker, isUsers, alignsCode, strings.HasPrefix(c.word, ".cfi_"), f.target.Has(isa.AnnouncesHelper, c.line()):
			edits = append(edits, replacement(c.span, ""))
		case c.assertsNewAddress():
			edits = append(edits, replacement(c.span, relaxView(c.text())+"\n"))
		case c.kind == asmparse.DirectiveLine:
			sections.follow(c.word, c.rest)
		}
	}
	for _, last := range lastIn {
		edits[last].text = f.target.Trap()
	}
	for _, e := range edits {
		out.add(e)
	}
}

func pop[T any](stack *[]T) T {
	top := (*stack)[len(*stack)-1]
	*stack = (*stack)[:len(*stack)-1]
	return top
}
