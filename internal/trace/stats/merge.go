package stats

import (
	"time"

	"cwrap/internal/trace"
)

// Sums are merged for the parts of one trace, and for several traces. A part starts with the Enters of the calls that
// are carried into it, so it knows their durations, callers and recursion. It lacks only the time of their earlier callees.

// carriedExit is the end of a call that began in an earlier part.
type carriedExit struct {
	trace.Event
	callees   time.Duration // in this part
	outermost bool
}

// markCarried is for after Add.
func (f *Functions) markCarried(enters []trace.Event) {
	for i := range enters {
		f.stacks[enters[i].Stack].carried++
	}
}

// join takes in the next part. After it, no events can be added.
func (f *Functions) join(next *Functions, ids idMap) {
	f.merge(next, ids)
	for _, exit := range next.carriedExits {
		open := f.stacks[exit.Stack]
		last := len(open.frames) - 1
		f.all[ids(exit.Func)].add(&exit.Event, exit.callees+open.frames[last].callees, exit.outermost)
		open.frames = open.frames[:last]
	}
	for stack, open := range next.stacks {
		for depth := 0; open != nil && depth < open.carried; depth++ {
			open.frames[depth].callees += f.stacks[stack].frames[depth].callees
		}
	}
	f.stacks, f.ran = next.stacks, Extend(f.ran, len(next.ran))
	for thread, ran := range next.ran {
		f.ran[thread] = f.ran[thread] || ran
	}
	if f.first < 0 {
		f.first = next.first
	}
	f.last = max(f.last, next.last)
}

func (f *Functions) merge(other *Functions, ids idMap) {
	for _, function := range other.Seen() {
		f.all[ids(function.ID)].merge(&function)
	}
	for edge, share := range other.Edges {
		if edge.Callee = ids(edge.Callee); edge.Caller != NoCaller {
			edge.Caller = ids(edge.Caller)
		}
		sum := f.share(edge)
		sum.Calls += share.Calls
		sum.Total += share.Total
	}
}

func (f *Function) merge(other *Function) {
	f.Partial = f.Partial || other.Partial
	f.Calls += other.Calls
	f.Tiny += other.Tiny
	f.Total += other.Total
	f.Self += other.Self
	if other.Timed && (!f.Timed || other.Min < f.Min) {
		f.Timed, f.Min = true, other.Min
	}
	f.Max = max(f.Max, other.Max)
}

// merge returns the index that each of the other's paths has here.
func (p *Paths) merge(other *Paths, functions idMap) []uint32 {
	indexes := make([]uint32, len(other.All))
	for i, path := range other.All[1:] {
		if path.Marker() == "" {
			path.Function = functions(path.Function)
		}
		index := p.child(indexes[path.Parent], path.Function)
		p.All[index].Calls += path.Calls
		p.All[index].Self += path.Self
		indexes[i+1] = index
	}
	p.tooDeep, p.tooMany = p.tooDeep || other.tooDeep, p.tooMany || other.tooMany
	return indexes
}

func (s *Spreads) merge(later *Spreads, ids idMap, traceIndex int) {
	for id := range later.all {
		if spread := &later.all[id]; spread.durations.count > 0 {
			s.Of(ids(uint32(id))).merge(spread, traceIndex)
		}
	}
}

// merge keeps the earlier of two slowest calls that are equally long, as add does.
func (s *Spread) merge(later *Spread, traceIndex int) {
	if s.durations.count == 0 || later.shortest < s.shortest {
		s.shortest = later.shortest
	}
	if s.durations.count == 0 || later.longest > s.longest {
		s.longest, s.Slowest, s.SlowestIn = later.longest, later.Slowest, traceIndex
	}
	s.sum += later.sum
	s.durations.merge(&later.durations)
}

func (h *histogram) merge(other *histogram) {
	h.octaves = Extend(h.octaves, len(other.octaves))
	for octave, buckets := range other.octaves {
		if buckets == nil {
			continue
		}
		if h.octaves[octave] == nil {
			h.octaves[octave] = new([bucketsPerOctave]uint64)
		}
		for bucket, count := range buckets {
			h.octaves[octave][bucket] += count
		}
	}
	h.count += other.count
}

func (w *Waits) merge(other *Waits, ids idMap) {
	for id, wait := range other.all {
		w.addTo(ids(uint32(id)), wait)
	}
	w.hidden = w.hidden || other.hidden
}
