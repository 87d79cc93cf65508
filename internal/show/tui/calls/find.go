package calls

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"cwrap/internal/trace"
)

// Found is a line, and the shown calls around it from the outside in.
type Found struct {
	Line
	Around []ID
}

// withCallers reads a line's part again. To copy the callers of each candidate would take quadratic time in a deep stack.
func (s *Source) withCallers(line *Line) (*Found, error) {
	if line == nil {
		return nil, nil
	}
	found := &Found{Line: *line}
	w := walk{Source: s, stack: line.Stack, visit: func(l *Line, around []frame) {
		for i := 0; l.At == line.At && i < len(around); i++ {
			if around[i].isShown {
				found.Around = append(found.Around, around[i].ID)
			}
		}
	}}
	return found, w.read(line.At.Part)
}

// keep copies a line that is good only during a visit.
func keep(l *Line) *Line {
	kept := *l
	return &kept
}

// Query says which lines are sought: the calls of some functions, or else lines with a text.
type Query struct {
	Functions []bool // by function
	Number    uint64 // of the call; 0 is any
	Text      string // in lower case
}

func (q *Query) matches(l *Line) bool {
	if q.Functions != nil {
		return l.Kind == Call && q.Functions[l.Func] && (q.Number == 0 || l.Number == q.Number)
	}
	has := func(text string) bool { return text != "" && strings.Contains(strings.ToLower(text), q.Text) }
	return has(l.Text) || has(l.Notes) || l.HasResult && has(l.Result) || has(l.Exception)
}

// mayBeIn is false only if the checkpoints rule a match out.
func (s *Source) mayBeIn(part int, q *Query) bool {
	if q.Functions == nil || part == s.first {
		return true
	}
	for segment, next := part, s.after(part); segment < next; segment++ {
		summary := s.summary(segment)
		if summary == nil || slices.ContainsFunc(summary.Functions, func(c trace.Called) bool {
			return q.Functions[c.Func] && (q.Number == 0 || c.Lowest <= q.Number && q.Number <= c.Highest)
		}) {
			return true
		}
	}
	return false
}

// Search returns the nearest match beyond a position, on any stack and whatever is folded, or nil.
// It gives up after the part of another position.
func (s *Source) Search(ctx context.Context, q *Query, from, to Position, d Direction, progress func(float64)) (*Found, error) {
	for ctx.Err() == nil {
		part, exists := s.partBeyond(from, d)
		if !exists || (part-to.Part)*int(d) > 0 {
			return nil, nil
		}
		progress(s.Share(from))
		best, err := s.nearestIn(part, q, from, d)
		if err != nil {
			return nil, err
		}
		if best != nil {
			return s.withCallers(best)
		}
		from = s.boundary(part, d)
	}
	return nil, ctx.Err()
}

// nearestIn returns a part's nearest match, or nil.
func (s *Source) nearestIn(part int, q *Query, from Position, d Direction) (best *Line, err error) {
	if !s.mayBeIn(part, q) {
		return nil, nil
	}
	isNearer := func(l *Line) bool { return d.isBeyond(l.At, from) && (best == nil || d.isBeyond(best.At, l.At)) }
	var undecided []Line // until their results and durations are known
	w := walk{Source: s, stack: AnyStack, skipsValues: q.Functions != nil, visit: func(l *Line, _ []frame) {
		switch {
		case l.isOpen && isNearer(l) && (q.Functions == nil || q.matches(l)):
			undecided = append(undecided, *l)
		case !l.isOpen && q.matches(l) && isNearer(l):
			best = keep(l)
		}
	}}
	if err := w.read(part); err != nil {
		return nil, err
	}
	err = s.finish(undecided)
	for i := range undecided {
		if l := &undecided[i]; isNearer(l) && s.isChosen(l) && q.matches(l) {
			best = l
		}
	}
	return best, err
}

// Locate returns the line of a call that is open at some time in the part of a position, or nil if that is lost.
func (s *Source) Locate(call ID, inside Position) (*Found, error) {
	var lines []Line
	w := walk{Source: s, stack: call.Stack, skipsValues: true, visit: func(l *Line, _ []frame) {
		if l.Kind == Call && l.ID == call {
			lines = append(lines, *l)
		}
	}}
	if err := w.read(s.startPart(call, inside.Part)); err != nil || len(lines) == 0 {
		return nil, err
	}
	if err := s.finish(lines); err != nil {
		return nil, err
	}
	return s.withCallers(&lines[0])
}

// At returns the first line at or after a time, on a stack, or nil.
func (s *Source) At(ctx context.Context, stack uint32, at time.Duration, progress func(float64)) (*Found, error) {
	var best *Line
	w := walk{Source: s, stack: stack, skipsValues: true, visit: func(l *Line, _ []frame) {
		if l.Time >= at && (best == nil || l.At.Compare(best.At) < 0) {
			best = keep(l)
		}
	}}
	for part := max(s.first, s.reader.StartFor(s.reader.SegmentAt(at))); best == nil && part < s.limit; part = s.after(part) {
		progress(s.Share(Position{Part: part}))
		if err := cmp.Or(ctx.Err(), w.read(part)); err != nil {
			return nil, err
		}
	}
	return s.withCallers(best)
}
