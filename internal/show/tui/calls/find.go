package calls

import (
	"cmp"
	"context"
	"errors"
	"io"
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

// mayBeIn is false only if a match is ruled out.
func (s *Source) mayBeIn(part int, q *Query) bool {
	if part == s.first {
		return true
	}
	if q.Functions == nil {
		return s.mayShowText(part)
	}
	for segment, next := part, s.after(part); segment < next; segment++ {
		summary := s.summary(segment)
		if summary == nil || slices.ContainsFunc(summary.Functions, func(c trace.Called) bool {
			return q.Functions[c.Func] && (q.Number == 0 || c.MayHave(q.Number))
		}) {
			return true
		}
	}
	return false
}

// mayShowText reports whether a part has text, or one of its calls may get some from a later part.
func (s *Source) mayShowText(part int) bool {
	next := s.after(part)
	if s.hasText(part) || next < s.reader.Segments() && s.hasText(next) {
		return true
	}
	return next < s.reader.Segments() && slices.ContainsFunc(s.openAt(next), func(enter trace.Event) bool {
		return !s.isOpenAt(part, idOf(&enter)) && s.hasText(s.endPart(idOf(&enter), part))
	})
}

// hasText is several times as quick as making a part's lines. It leaves errors for that to report.
func (s *Source) hasText(part int) bool {
	has, isKnown := s.withText[part]
	if isKnown {
		return has
	}
	s.reader.ReadRange(part, s.after(part))
	for !has {
		events, err := s.reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		has = err != nil
		for i := range events {
			has = has || events[i].Kind > trace.Exit || events[i].Flags&trace.Thrown != 0
		}
	}
	s.withText[part] = has
	return has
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
