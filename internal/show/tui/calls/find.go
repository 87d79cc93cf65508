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

func found(l *Line, around []frame) *Found {
	f := &Found{Line: *l}
	for i := range around {
		if around[i].isShown {
			f.Around = append(f.Around, around[i].ID)
		}
	}
	return f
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
		switch {
		case err != nil:
			return nil, err
		case best == nil:
			from = s.boundary(part, d)
		case s.isChosen(&best.Line) && q.matches(&best.Line):
			return best, nil
		default:
			from = best.At
		}
	}
	return nil, ctx.Err()
}

// nearestIn returns a part's nearest line that matches, or whose end had to be read to tell.
func (s *Source) nearestIn(part int, q *Query, from Position, d Direction) (*Found, error) {
	if !s.mayBeIn(part, q) {
		return nil, nil
	}
	var best *Found
	w := walk{Source: s, stack: AnyStack, skipsValues: q.Functions != nil, visit: func(l *Line, around []frame) {
		isNearer := d.isBeyond(l.At, from) && (best == nil || d.isBeyond(best.At, l.At))
		if isNearer && (q.matches(l) || q.Functions == nil && l.isOpen && s.mayMatchAtEnd(l, q)) {
			best = found(l, around)
		}
	}}
	if err := w.read(part); err != nil || best == nil {
		return nil, err
	}
	return best, s.finish(&best.Line)
}

// mayMatchAtEnd is for a call whose result or exception is in a later part.
func (s *Source) mayMatchAtEnd(l *Line, q *Query) bool {
	end, isKnown := s.ends[l.ID]
	return !isKnown || l.isHeld || q.matches(&end)
}

// Locate returns the line of a call that is open at some time in the part of a position, or nil if that is lost.
func (s *Source) Locate(call ID, inside Position) (result *Found, err error) {
	w := walk{Source: s, stack: call.Stack, skipsValues: true, visit: func(l *Line, around []frame) {
		if l.Kind == Call && l.ID == call {
			result = found(l, around)
		}
	}}
	if err := w.read(s.startPart(call, inside.Part)); err != nil || result == nil {
		return nil, err
	}
	return result, s.finish(&result.Line)
}

// At returns the first line at or after a time, on a stack, or nil.
func (s *Source) At(ctx context.Context, stack uint32, at time.Duration, progress func(float64)) (*Found, error) {
	var best *Found
	w := walk{Source: s, stack: stack, skipsValues: true, visit: func(l *Line, around []frame) {
		if l.Time >= at && (best == nil || l.At.Compare(best.At) < 0) {
			best = found(l, around)
		}
	}}
	for part := max(s.first, s.reader.StartFor(s.reader.SegmentAt(at))); best == nil && part < s.limit; part = s.after(part) {
		progress(s.Share(Position{Part: part}))
		if err := cmp.Or(ctx.Err(), w.read(part)); err != nil {
			return nil, err
		}
	}
	return best, nil
}
