package instrument

import (
	"strings"

	"cwrap/asmparse"
)

// A hook takes its function's address, so gcc keeps a copy of each static function even where it has inlined
// every call. Once the markers are gone, nothing refers to such a copy.

func (f *file) findDeadCopies() {
	var reached []*unit
	for _, u := range f.units {
		s := u.symbol
		u.dead = s.local() && s.inlined && !s.pinned && strings.HasPrefix(s.section.name, ".text")
		if !u.dead {
			reached = append(reached, u)
		}
	}
	for len(reached) > 0 {
		user := pop(&reached)
		for _, used := range user.uses {
			if used.unit != nil && used.unit.dead {
				used.unit.dead, reached = false, append(reached, used.unit)
			}
		}
	}
}

// hollow shrinks a dead copy to a trap. Its labels stay, since debug information refers to them, and the trap
// comes last, so that they do not point into the next function.
func (p *plan) hollow(u *unit) {
	p.explain(u, u.line, "dropped this copy: every call was inlined")
	if u.alignment != (span{}) {
		p.addEdit(replacement(u.alignment, ""))
	}
	sections := sections{known: p.file.sections.known, current: u.symbol.section}
	var edits []edit
	lastIn := map[*section]int{}
	for c := p.cursorAt(u); c.next(u.end); {
		_, isMarker := c.marker()
		switch {
		case c.kind == asmparse.InstructionLine && !c.byUser():
			lastIn[sections.current] = len(edits)
			edits = append(edits, replacement(c.span, ""))
		case isMarker, c.byUser() && c.kind != asmparse.CommentLine, strings.HasPrefix(c.word, ".cfi_"),
			c.word == ".p2align" && strings.HasPrefix(sections.current.name, ".text"):
			edits = append(edits, replacement(c.span, ""))
		case c.assertsNewAddress():
			edits = append(edits, replacement(c.span, relaxView(c.text())+"\n"))
		case c.kind == asmparse.DirectiveLine:
			sections.follow(c.word, c.rest)
		}
	}
	for _, last := range lastIn {
		edits[last].text = "\tint3\n"
	}
	for _, e := range edits {
		p.addEdit(e)
	}
}

func (p *plan) cursorAt(u *unit) *cursor {
	return &cursor{src: p.file.src, span: span{end: u.start}, number: u.line}
}

func pop[T any](stack *[]T) T {
	top := (*stack)[len(*stack)-1]
	*stack = (*stack)[:len(*stack)-1]
	return top
}
