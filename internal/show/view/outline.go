package view

import (
	"cmp"
	"slices"
	"sort"

	"cwrap/internal/trace"
)

// mostLandmarks bounds the memory of an outline. Beyond it, the shortest go.
const mostLandmarks = 1_500_000

// An outline is what the checkpoints of a packed trace say, without its events being read.
// Its times are nanoseconds, or in a trace without times, the number of calls so far.
type outline struct {
	parts     []part
	landmarks []landmark
	shortest  int64    // landmarks shorter than this have been dropped
	calls     []uint64 // by function
	isSeen    []bool   // by function
	start     int64
	holes     holeList
}

// A part is a segment at which reading can start, with those that continue it.
type part struct {
	first, after int   // segments
	end          int64 // the time of its last event
	threshold    int64 // each call that ends in it and is this long is a landmark
	others       int64 // events besides the Enters and Exits of its calls, such as messages
	calls        int64
	isDamaged    bool
}

// A landmark is a call that is long, or is open where a part begins.
type landmark struct {
	start, end       int64
	number           uint64
	function, stack  uint32
	depth            uint32
	openFrom, openTo int32 // the parts at whose start it is open; openTo is 0 if there are none
	flags            uint16
}

type stackLevel struct{ stack, depth uint32 }

// openLandmark is one whose end has not been met.
type openLandmark struct {
	landmark
	enter trace.Event
}

func readOutline(r *trace.Reader) *outline {
	o := &outline{calls: make([]uint64, len(r.Functions)), isSeen: make([]bool, len(r.Functions))}
	open := map[stackLevel]*openLandmark{}
	o.holes.isChecked = map[int]bool{}
	var end, soundEnd int64 // of all segments so far, and of those with a sound checkpoint
	var events uint64       // before the next segment, unless some are missing
	for index := range r.Segments() {
		s := r.Summary(index)
		if index == 0 || s != nil && !s.IsContinued {
			o.parts = append(o.parts, part{first: index})
		}
		p := &o.parts[len(o.parts)-1]
		p.isDamaged = p.isDamaged || s == nil
		if s != nil {
			o.countOthers(s)
			start := int64(s.Start)
			if r.NoTime {
				start = end
			}
			if index == 0 {
				o.start = start
			}
			if s.FirstEvent > events {
				o.holes.add(hole{soundEnd, max(soundEnd, start)})
			}
			events = s.FirstEvent + s.Events
			if !s.IsContinued {
				o.followOpen(open, s, max(start, end), r.NoTime)
			}
			o.addLong(open, s)
			p.threshold = max(p.threshold, int64(s.Threshold))
			calls := o.count(s)
			p.calls += calls
			if p.others -= 2 * calls; r.NoTime {
				end += calls
			}
		}
		if !r.NoTime {
			end = max(end, int64(r.SegmentEnd(index)))
		}
		if s == nil {
			o.holes.add(hole{soundEnd, end})
		} else {
			soundEnd = end
		}
		p.after, p.end = index+1, end
	}
	for _, call := range open {
		o.add(call.landmark)
	}
	return o
}

// countOthers allows for the calls that cross into the latest part: it has their Exits, and the part before lacks them.
func (o *outline) countOthers(s *trace.Summary) {
	last := len(o.parts) - 1
	o.parts[last].others += int64(s.Events) - int64(len(s.Open))
	if last > 0 {
		o.parts[last-1].others += int64(len(s.Open))
	}
}

func (o *outline) count(s *trace.Summary) (calls int64) {
	for _, f := range s.Functions {
		o.calls[f.Func] += f.Calls
		o.isSeen[f.Func] = true
		calls += int64(f.Calls)
	}
	return calls
}

// followOpen notes the calls that are open at the start of the latest part. Those that no longer are have ended unseen.
func (o *outline) followOpen(open map[stackLevel]*openLandmark, s *trace.Summary, now int64, isUntimed bool) {
	part := int32(len(o.parts) - 1)
	for _, e := range s.Open {
		level := stackLevel{e.Stack, e.Depth}
		call := open[level]
		if call == nil || call.enter.Time != e.Time || call.function != e.Func || call.number != e.Number {
			if call != nil {
				o.add(call.landmark)
			}
			call = &openLandmark{landmarkOf(&e), e}
			call.openFrom, call.flags = part, call.flags|flagCut
			if isUntimed {
				call.start = now
			}
			open[level], o.isSeen[e.Func] = call, true
		}
		call.end, call.openTo = max(now, call.start), part
	}
	for level, call := range open {
		if call.openTo != part {
			o.add(call.landmark)
			delete(open, level)
		}
	}
}

func (o *outline) addLong(open map[stackLevel]*openLandmark, s *trace.Summary) {
	for i := range s.Long {
		e := &s.Long[i]
		long, level := landmarkOf(e), stackLevel{e.Stack, e.Depth}
		if call := open[level]; call != nil && call.start == long.start && call.function == long.function {
			long.openFrom, long.openTo = call.openFrom, call.openTo
			delete(open, level)
		}
		o.add(long)
	}
}

func landmarkOf(e *trace.Event) landmark {
	return landmark{
		start: int64(e.Time - e.Duration), end: int64(e.Time), number: e.Number,
		function: e.Func, stack: e.Stack, depth: e.Depth, flags: spanFlags(e.Flags),
	}
}

func (o *outline) add(call landmark) {
	if call.end-call.start >= o.shortest {
		o.landmarks = append(o.landmarks, call)
	}
	if len(o.landmarks) < mostLandmarks {
		return
	}
	for len(o.landmarks) > mostLandmarks*3/4 && o.shortest < 1<<60 {
		o.shortest = 2*o.shortest + 1
		o.landmarks = slices.DeleteFunc(o.landmarks, func(l landmark) bool { return l.end-l.start < o.shortest })
	}
}

func (o *outline) end() int64 { return o.startOf(len(o.parts)) }

// startOf returns a time that no earlier part goes beyond.
func (o *outline) startOf(part int) int64 {
	if part == 0 {
		return o.start
	}
	return o.parts[part-1].end
}

// partsOf returns the parts that hold a range of time: from first, and before after.
func (o *outline) partsOf(from, to int64) (first, after int) {
	last := max(0, len(o.parts)-1)
	first = sort.Search(last, func(i int) bool { return o.parts[i].end >= from })
	return first, min(len(o.parts), 1+sort.Search(last, func(i int) bool { return o.parts[i].end > to }))
}

// openAt returns the calls that are open at the start of a part.
func (o *outline) openAt(part int) map[stackLevel]landmark {
	open := map[stackLevel]landmark{}
	for i := range o.landmarks {
		if l := &o.landmarks[i]; int(l.openFrom) <= part && part <= int(l.openTo) {
			open[stackLevel{l.stack, l.depth}] = *l
		}
	}
	return open
}

// choose returns about budget landmarks of a range in depth-first order: the longest, and as samples of the rest,
// those that are open at evenly spaced checkpoints. No call that is as long as complete is missing.
func (o *outline) choose(from, to int64, budget int) (chosen []landmark, complete int64) {
	first, after := o.partsOf(from, to)
	for steps := int64(1 << 13); ; steps /= 2 {
		shortest, stride := (to-from)/steps, int32(1+int64(after-first)/steps)
		chosen = chosen[:0]
		for i := 0; i < len(o.landmarks) && (len(chosen) <= budget || steps == 1); i++ {
			l := &o.landmarks[i]
			if l.end < from || l.start > to || l.depth >= maxDepth {
				continue
			}
			if l.end-l.start >= shortest || l.openTo > 0 && l.openTo/stride*stride >= l.openFrom {
				chosen = append(chosen, *l)
			}
		}
		if len(chosen) <= budget || steps == 1 {
			complete = max(shortest, o.shortest)
			break
		}
	}
	var threshold int64
	for _, p := range o.parts[first:] {
		if threshold = max(threshold, p.threshold); p.end > to+threshold {
			break
		}
	}
	chosen = tear(chosen, o.holes.known(), from, to)
	slices.SortFunc(chosen, func(a, b landmark) int {
		return cmp.Or(cmp.Compare(a.stack, b.stack), cmp.Compare(a.start, b.start), cmp.Compare(a.depth, b.depth))
	})
	// A call whose end no checkpoint gives is known only up to the last one, which is less than a threshold short.
	return chosen, complete + threshold
}
