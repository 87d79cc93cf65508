package report

import (
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// sums are what a report works out from the events. Those that it does not need are nil.
type sums struct {
	functions *stats.Functions
	paths     *stats.Paths // if set, the others are by call path
	spreads   *stats.Spreads
	waits     *stats.Waits
}

func newSums(stream *selection.Stream, options Options, needs func(source) bool) *sums {
	s := &sums{functions: stats.NewFunctions(stream.Trace, options.Callers != "")}
	if options.Tree {
		s.paths = stats.NewPaths(stream.Trace)
	}
	if needs(fromSpreads) {
		s.spreads = new(stats.Spreads)
	}
	if needs(fromWaits) {
		s.waits = stats.NewWaits(stream)
	}
	if s.spreads == nil && s.waits == nil {
		stream.AllowAnyOrder()
	}
	return s
}

func (s *sums) add(events []trace.Event) {
	if s.paths != nil {
		s.paths.Relabel(events)
		s.functions.Grow(len(s.paths.All))
	}
	s.functions.Add(events)
	if s.spreads != nil {
		s.spreads.Add(events)
	}
	if s.waits != nil {
		s.waits.Add(events)
	}
}

func (s *sums) rows() []row {
	seen := s.functions.Seen()
	rows := make([]row, len(seen))
	for i, f := range seen {
		rows[i] = row{Function: f, wait: stats.Wait{Unknown: true}}
		if s.spreads != nil {
			rows[i].spread = *s.spreads.Of(f.ID)
		}
		if s.waits != nil {
			rows[i].wait = s.waits.Of(f.ID)
		}
	}
	return rows
}
