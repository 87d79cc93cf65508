package calls

import (
	"cmp"
	"context"
	"slices"
	"time"

	"cwrap/internal/trace"
)

// candidate is a part, and the longest that a call of some function can last if it ends there.
type candidate struct {
	part  int
	bound time.Duration
}

// Slowest returns the longest call of a function, or nil. If callers is not nil, the call must have just those shown
// functions around it. A call whose start or end is not in the trace counts with the time that is.
func (s *Source) Slowest(ctx context.Context, function uint32, callers []uint32, progress func(float64)) (*Found, error) {
	candidates, err := s.candidates(ctx, function)
	if err != nil {
		return nil, err
	}
	var best *Line
	isLonger := func(l *Line) bool { return best == nil || l.Duration > best.Duration }
	w := walk{Source: s, stack: AnyStack, skipsValues: true, withCarried: true}
	for i, c := range candidates {
		if best != nil && c.bound <= best.Duration {
			break
		}
		progress(float64(i) / float64(len(candidates)))
		isLast := s.after(c.part) >= s.limit
		var unended []Line
		w.visit = func(l *Line, around []frame) {
			switch {
			case l.Kind != Call || l.Func != function:
			case l.isOpen && isLast && hasCallers(around, callers):
				unended = append(unended, *l)
			case !l.isOpen && isLonger(l) && hasCallers(around, callers):
				best = keep(l)
			}
		}
		if err := cmp.Or(ctx.Err(), w.read(c.part)); err != nil {
			return nil, err
		}
		if err := s.finish(unended); err != nil {
			return nil, err
		}
		for i := range unended {
			if l := &unended[i]; isLonger(l) && s.isChosen(l) {
				best = l
			}
		}
	}
	if best == nil || !s.isOpenAt(best.At.Part, best.ID) {
		return s.withCallers(best)
	}
	return s.Locate(best.ID, best.At)
}

func hasCallers(around []frame, callers []uint32) bool {
	if callers == nil {
		return true
	}
	for i := range around {
		if !around[i].isShown {
			continue
		}
		if len(callers) == 0 || callers[0] != around[i].Func {
			return false
		}
		callers = callers[1:]
	}
	return len(callers) == 0
}

// candidates returns the parts in which a call of the function may end, the most promising first.
func (s *Source) candidates(ctx context.Context, function uint32) ([]candidate, error) {
	const unbounded = time.Duration(1<<63 - 1)
	var all []candidate
	for part := s.first; part < s.limit && ctx.Err() == nil; {
		next, bound := s.after(part), time.Duration(-1)
		for segment := part; segment < next; segment++ {
			if summary := s.summary(segment); summary != nil {
				bound = max(bound, longestIn(summary, function))
			}
		}
		if next >= s.limit && next < s.reader.Segments() {
			bound = unbounded // for the calls that outlast --until
		}
		if bound >= 0 {
			all = append(all, candidate{part, bound})
		}
		part = next
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.bound, a.bound) })
	return all, ctx.Err()
}

// longestIn is negative if no call of the function ends in the segment.
func longestIn(summary *trace.Summary, function uint32) time.Duration {
	bound := time.Duration(-1)
	if summary.IsContinued || slices.ContainsFunc(summary.Functions, func(c trace.Called) bool { return c.Func == function }) ||
		slices.ContainsFunc(summary.Open, func(e trace.Event) bool { return e.Func == function }) {
		bound = summary.Threshold
	}
	for i := range summary.Long {
		if e := &summary.Long[i]; e.Func == function {
			bound = max(bound, e.Duration)
		}
	}
	return bound
}
