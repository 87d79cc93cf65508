package stats

import (
	"time"

	"cwrap/internal/trace"
)

// Spread describes the durations of a function's whole calls: those whose start and end are both in the trace.
type Spread struct {
	Slowest   uint64 // the number of the longest call; 0 if unknown
	SlowestIn int    // which of several traces has that call, from 0

	durations         histogram
	sum               time.Duration
	shortest, longest time.Duration
}

// Average is exact.
func (s *Spread) Average() time.Duration { return s.sum / time.Duration(max(1, s.durations.count)) }

// Percentile returns, to within 1/64, the shortest duration that so many percent of the calls do not exceed.
func (s *Spread) Percentile(percent uint64) time.Duration {
	switch rank := s.durations.rank(percent); rank {
	case s.durations.count:
		return s.longest
	case 1:
		return s.shortest
	default:
		return min(max(s.durations.at(rank), s.shortest), s.longest)
	}
}

func (s *Spread) add(duration time.Duration, number uint64) {
	if s.durations.count == 0 || duration < s.shortest {
		s.shortest = duration
	}
	if s.durations.count == 0 || duration > s.longest {
		s.longest, s.Slowest = duration, number
	}
	s.sum += duration
	s.durations.add(duration)
}

// Spreads keeps a Spread for each function. It is apart from Functions, which most reports get by with.
// The zero value is empty.
type Spreads struct {
	all     []Spread
	numbers [][]uint64 // by stack: those of the open calls
}

// Add takes the next events.
func (s *Spreads) Add(events []trace.Event) {
	for i := range events {
		e := &events[i]
		if int(e.Stack) >= len(s.numbers) {
			s.numbers = Extend(s.numbers, int(e.Stack)+1)
		}
		open := &s.numbers[e.Stack]
		switch e.Kind {
		case trace.Enter:
			*open = append(*open, e.Number)
		case trace.Exit:
			last := len(*open) - 1
			if e.Flags&(trace.NoStart|trace.NoEnd) == 0 {
				s.Of(e.Func).add(max(0, e.Duration), (*open)[last])
			}
			*open = (*open)[:last]
		}
	}
}

// Of returns a function's Spread, which is good until the next call.
func (s *Spreads) Of(function uint32) *Spread {
	if int(function) >= len(s.all) {
		s.all = Extend(s.all, int(function)+1)
	}
	return &s.all[function]
}
