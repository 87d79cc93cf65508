package stats

import (
	"cmp"
	"runtime"
	"sync"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// Wanted says what to work out besides the sums by function. Each makes reading slower.
type Wanted struct {
	Edges   bool
	Paths   bool
	ByPath  bool // Paths, and all the other sums are by index in Paths.All and not by function
	Spreads bool
	Waits   bool
}

// Sums are what is worked out from a trace's events. Those that were not wanted are nil.
type Sums struct {
	Functions *Functions
	Paths     *Paths
	Spreads   *Spreads
	Waits     *Waits

	byPath bool
	joined int // later parts
}

// Sum reads a stream that nothing has been read from yet. It uses all cores where the trace is packed and the filters
// allow it, and the result does not depend on their number.
func Sum(stream *selection.Stream, wanted Wanted) (*Sums, error) {
	return SumOn(runtime.GOMAXPROCS(0), stream, wanted)
}

// SumOn is Sum on at most so many cores.
func SumOn(cores int, stream *selection.Stream, wanted Wanted) (*Sums, error) {
	if !wanted.Spreads && !wanted.Waits {
		stream.AllowAnyOrder()
	}
	parts, err := stream.Split(cores, wanted.Spreads)
	if err != nil {
		return nil, err
	}
	first := newSums(stream.Trace, wanted, hidesCalls(stream))
	later, errs := make([]*Sums, len(parts)), make([]error, len(parts))
	var group sync.WaitGroup
	for i, part := range parts {
		group.Go(func() { later[i], errs[i] = sumPart(part, wanted) })
	}
	err = Read(stream, first.add)
	group.Wait()
	if err = cmp.Or(err, cmp.Or(errs...)); err != nil || len(parts) == 0 {
		return first, err
	}
	canJoin, whyNot := stream.CanJoin()
	if canJoin && first.Paths != nil && !pathsFit(first, later) {
		canJoin, whyNot = false, "it has too many call paths"
	}
	if !canJoin {
		stream.ReadOn(whyNot)
		return first, Read(stream, first.add)
	}
	stream.Join()
	for _, next := range later {
		first.join(next)
	}
	return first, nil
}

func newSums(t *trace.Trace, wanted Wanted, isFiltered bool) *Sums {
	s := &Sums{Functions: NewFunctions(t, wanted.Edges), byPath: wanted.ByPath}
	if wanted.Paths || wanted.ByPath {
		s.Paths = NewPaths(t)
	}
	if wanted.Spreads {
		s.Spreads = new(Spreads)
	}
	if wanted.Waits {
		s.Waits = &Waits{trace: t, filtered: isFiltered}
	}
	return s
}

func sumPart(part *selection.Stream, wanted Wanted) (*Sums, error) {
	s := newSums(part.Trace, wanted, hidesCalls(part))
	if s.Waits != nil {
		s.Waits.seam = new(waitSeam)
	}
	return s, Read(part, func(events []trace.Event) { s.take(events, part.IsCarried()) })
}

func (s *Sums) add(events []trace.Event) { s.take(events, false) }

func (s *Sums) take(events []trace.Event, areCarried bool) {
	if s.Paths != nil {
		s.Paths.add(events, s.byPath)
	}
	if s.byPath {
		s.Functions.Grow(len(s.Paths.All))
	}
	if s.Spreads != nil {
		s.Spreads.Add(events)
	}
	s.Functions.Add(events)
	if areCarried {
		s.Functions.markCarried(events)
	}
	switch {
	case s.Waits == nil:
	case areCarried:
		s.Waits.carry(events)
	default:
		s.Waits.Add(events)
	}
}

// pathsFit reports whether all paths together stay below the limit. Beyond it, which are kept depends on their order.
func pathsFit(first *Sums, later []*Sums) bool {
	all := NewPaths(first.Paths.trace)
	for _, s := range append([]*Sums{first}, later...) {
		if all.merge(s.Paths, sameID); len(all.All) >= first.Paths.limit {
			return false
		}
	}
	return true
}

// An idMap turns the ids of other sums, which are functions or paths, into those of the sums that take them in.
type idMap func(uint32) uint32

func sameID(id uint32) uint32 { return id }

// join takes in the sums of the next part of the same trace.
func (s *Sums) join(next *Sums) {
	ids := s.mergePaths(next, sameID)
	s.joined++
	s.Functions.join(next.Functions, ids)
	if s.Spreads != nil {
		s.Spreads.merge(next.Spreads, ids, 0)
	}
	if s.Waits != nil {
		s.Waits.join(next.Waits, ids)
	}
}

// mergePaths returns the map for the other sums.
func (s *Sums) mergePaths(other *Sums, functions idMap) idMap {
	if s.Paths == nil {
		return functions
	}
	paths := s.Paths.merge(other.Paths, functions)
	if !s.byPath {
		return functions
	}
	s.Functions.Grow(len(s.Paths.All))
	return func(id uint32) uint32 { return paths[id] }
}
