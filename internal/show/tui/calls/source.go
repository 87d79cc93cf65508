package calls

import (
	"sort"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

// Source reads lines from a packed trace. It is for one goroutine.
type Source struct {
	reader    *trace.Reader
	filters   *selection.Options
	hasThread func(uint32) bool
	roles     []filter.Role
	values    *annotate.Values
	first     int // the segments that --since and --until leave
	limit     int
	summaries map[int]*trace.Summary
	withText  map[int]bool // by part, once it is known
}

// NewSource applies those filters that depend on nothing but a call and its callers.
func NewSource(r *trace.Reader, filters *selection.Options, hasThread func(uint32) bool) *Source {
	r.UseLastNames()
	s := &Source{
		reader: r, filters: filters, hasThread: hasThread, roles: filters.Roles(r.Names()),
		values: annotate.NewValues(&r.Trace), limit: r.Segments(), summaries: map[int]*trace.Summary{}, withText: map[int]bool{},
	}
	if filters.Since > 0 {
		s.first = r.StartFor(r.SegmentAt(filters.Since))
	}
	if filters.Until > 0 && s.limit > 0 {
		s.limit = s.after(r.SegmentAt(filters.Until + 1))
	}
	return s
}

// Trace returns the tables, with the damage that has been met.
func (s *Source) Trace() *trace.Trace { return &s.reader.Trace }

// Share says how far into the trace a position is, from 0 to 1.
func (s *Source) Share(p Position) float64 {
	return float64(min(max(p.Part, s.first), s.limit)-s.first) / float64(max(1, s.limit-s.first))
}

// summary returns nil for a segment that is damaged or not there.
func (s *Source) summary(segment int) *trace.Summary {
	const mostKept = 64
	summary, isKept := s.summaries[segment]
	if !isKept && segment < s.reader.Segments() {
		if len(s.summaries) == mostKept {
			clear(s.summaries)
		}
		if summary = s.reader.Summary(segment); summary == nil || len(summary.Open)+len(summary.Functions) < 1<<13 {
			s.summaries[segment] = summary
		}
	}
	return summary
}

// A part is a segment at which reading can start, with those that continue it. It is known by that segment.

// after returns the first part after a segment.
func (s *Source) after(segment int) int {
	for segment++; segment < s.reader.Segments(); segment++ {
		if summary := s.summary(segment); summary != nil && !summary.IsContinued {
			break
		}
	}
	return segment
}

// openAt returns the calls that are open at the start of a segment's part.
func (s *Source) openAt(segment int) []trace.Event {
	for ; segment >= 0; segment-- {
		if summary := s.summary(segment); summary != nil && !summary.IsContinued {
			return summary.Open
		}
	}
	return nil
}

func (s *Source) isOpenAt(segment int, call ID) bool {
	open := s.openAt(segment)
	for i := range open {
		if idOf(&open[i]) == call {
			return true
		}
	}
	return false
}

// endPart returns the part in which a call ends that has begun by the end of a given one.
func (s *Source) endPart(call ID, part int) int {
	next := s.after(part)
	count := s.reader.Segments() - next
	if count > 2 && !s.isOpenAt(next+1, call) { // as for most
		count = 1
	}
	return s.reader.StartFor(next - 1 + sort.Search(count, func(i int) bool { return !s.isOpenAt(next+i, call) }))
}

// startPart returns the part in which a call begins that is open at some time in a given one.
func (s *Source) startPart(call ID, part int) int {
	firstOpen := sort.Search(part+1, func(i int) bool { return s.isOpenAt(i, call) })
	return max(s.first, s.reader.StartFor(max(0, firstOpen-1)))
}

// isChosen applies the filters on time.
func (s *Source) isChosen(l *Line) bool {
	f, end := s.filters, l.Time+l.Duration
	isShort := l.Kind == Call && l.Duration < f.MinTime && l.Flags&trace.NoEnd == 0
	return (f.Until == 0 || l.Time <= f.Until) && (l.isOpen || !isShort && end >= f.Since)
}

// finish fills in what later parts say of calls that were open at the end of one part. It reads each of those parts once.
func (s *Source) finish(lines []Line) error {
	unended, held := map[ID]*Line{}, map[ID]*Line{}
	part := 0
	for i := range lines {
		if l := &lines[i]; l.isOpen {
			if unended[l.ID], part = l, l.At.Part; l.isHeld {
				held[l.ID] = l
			}
		}
	}
	if next := s.after(part); len(held) > 0 && next < s.reader.Segments() && annotate.HasValues(s.Trace()) {
		if err := (&walk{Source: s, stack: AnyStack, held: held, unended: unended}).read(next); err != nil {
			return err
		}
	}
	for i := range lines {
		l := &lines[i]
		if !l.isOpen {
			continue
		}
		end := s.endPart(l.ID, part)
		if err := (&walk{Source: s, stack: l.Stack, unended: unended}).read(end); err != nil {
			return err
		}
		if l.isOpen { // its end is lost
			l.isOpen, l.Flags, l.Duration = false, l.Flags|trace.NoEnd, max(0, s.lastSeen(end)-l.Time)
		}
	}
	return nil
}

func (s *Source) lastSeen(part int) time.Duration {
	if summary := s.summary(part); summary != nil {
		return summary.Start
	}
	return 0
}
