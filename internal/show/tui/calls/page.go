package calls

import (
	"slices"

	"cwrap/internal/base/filter"
)

// Direction is Forward or Backward.
type Direction int

// The directions.
const (
	Forward  Direction = 1
	Backward Direction = -1
)

// Edge returns the position at which reading in a direction ends.
func (d Direction) Edge() Position {
	if d == Forward {
		return End
	}
	return Start
}

func (d Direction) isBeyond(p, from Position) bool { return p.Compare(from)*int(d) > 0 }

// partBeyond returns the nearest part that may have events beyond a position, if there is one.
func (s *Source) partBeyond(from Position, d Direction) (part int, exists bool) {
	if d == Forward {
		part = max(from.Part, s.first)
		return part, part < s.limit
	}
	part = min(from.Part, s.limit-1)
	if part == from.Part && from.Event <= 1 {
		part--
	}
	if part < s.first {
		return 0, false
	}
	return s.reader.StartFor(part), true
}

// boundary returns the position between a part and the next in a direction.
func (s *Source) boundary(part int, d Direction) Position {
	if d == Forward {
		part = s.after(part)
	}
	if part <= s.first || part >= s.limit {
		return d.Edge()
	}
	return Position{Part: part}
}

// Page returns up to count visible lines of a stack beyond a position, the nearest first. It reads one part, so there may
// be none though more follow. The next page is beyond the position that it returns, unless that is the direction's Edge.
func (s *Source) Page(stack uint32, folds Folds, from Position, d Direction, count int) (lines []Line, next Position, err error) {
	part, exists := s.partBeyond(from, d)
	if !exists {
		return nil, d.Edge(), nil
	}
	nearest := func() {
		slices.SortFunc(lines, func(a, b Line) int { return a.At.Compare(b.At) * int(d) })
		lines = lines[:min(len(lines), count)]
	}
	farthest := d.Edge()
	w := walk{Source: s, stack: stack, folds: folds, visit: func(l *Line, _ []frame) {
		if !d.isBeyond(l.At, from) || d.isBeyond(l.At, farthest) {
			return
		}
		if lines = append(lines, *l); len(lines) == 4*count {
			nearest()
			farthest = lines[count-1].At
		}
	}}
	if err := w.read(part); err != nil {
		return nil, from, err
	}
	if nearest(); len(lines) == count {
		next = lines[count-1].At
	} else {
		next = s.skipHidden(s.boundary(part, d), stack, folds, d)
	}
	if err := s.finish(lines); err != nil {
		return nil, from, err
	}
	return slices.DeleteFunc(lines, func(l Line) bool { return !s.isChosen(&l) }), next, nil
}

// skipHidden moves a boundary past the parts that lie inside a call whose inside is not visible.
func (s *Source) skipHidden(boundary Position, stack uint32, folds Folds, d Direction) Position {
	if boundary == d.Edge() {
		return boundary
	}
	w := walk{Source: s, folds: folds, open: make([][]frame, len(s.reader.Stacks))}
	for _, enter := range s.openAt(boundary.Part) {
		if enter.Stack != stack {
			continue
		}
		w.enter(&enter, true)
		if f := w.innermost(stack); f.showsInside && s.roles[f.Func]&filter.Prune == 0 {
			continue
		}
		if d == Forward {
			return Position{Part: s.endPart(idOf(&enter), boundary.Part)}
		}
		return Position{Part: s.after(s.startPart(idOf(&enter), boundary.Part))}
	}
	return boundary
}
