package stats

import (
	"path"

	"cwrap/internal/trace"
)

// Several adds up the sums of traces, which may be of different builds or programs.
type Several struct {
	*Sums
	Trace  *trace.Trace // has only the functions of all the traces, and whether any was Filtered
	Totals Totals

	traces int
}

// NewSeveral returns an empty sum, for those that Sum makes with the same wishes.
func NewSeveral(wanted Wanted) *Several {
	t := new(trace.Trace)
	return &Several{Sums: newSums(t, wanted, false), Trace: t}
}

// identity leaves out the folder, in which builds of one program differ. The file's name keeps apart the functions
// of different programs, such as their main.
func identity(f trace.Function) string { return f.Symbol + "\x00" + path.Base(f.File) }

// Add takes the sums of one more trace.
func (s *Several) Add(other *Sums) {
	t := other.Functions.trace
	var functions []uint32
	s.Trace.Functions, functions = MatchFunctions(s.Trace.Functions, t.Functions, identity)
	s.Trace.Filtered = s.Trace.Filtered || t.Filtered
	s.Functions.Grow(len(s.Trace.Functions))

	ids := s.mergePaths(other, func(id uint32) uint32 { return functions[id] })
	s.Functions.merge(other.Functions, ids)
	if s.Spreads != nil {
		s.Spreads.merge(other.Spreads, ids, s.traces)
	}
	if s.Waits != nil {
		s.Waits.merge(other.Waits, ids)
	}

	totals := other.Functions.Totals()
	s.Totals.Calls += totals.Calls
	s.Totals.Threads += totals.Threads
	s.Totals.Duration += totals.Duration
	s.Totals.Self += totals.Self
	s.traces++
}
