package stats

import (
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// Tracing a tiny call costs about as much as running it.
const (
	tinySelf  = 200 * time.Nanosecond
	tinyTotal = time.Microsecond
)

// Function sums the calls of one function.
type Function struct {
	ID       uint32        // in Trace.Functions
	Partial  bool          // the start or end of some call is not in the trace, so Total and Self are lower bounds
	Timed    bool          // some call was seen whole, so Min and Max mean something
	Calls    uint64        // those whose start is in the trace
	Tiny     uint64        // whole calls within tinySelf and tinyTotal
	Total    time.Duration // a call inside another of the same function adds nothing
	Self     time.Duration // outside traced callees
	Min, Max time.Duration
}

// Format writes the function's Total or Self, with ">" before a lower bound.
func (f *Function) Format(sum time.Duration) string {
	if f.Partial {
		return ">" + human.Time(sum)
	}
	return human.Time(sum)
}

// Edge is a caller and its callee. The caller is NoCaller for a root.
type Edge struct{ Caller, Callee uint32 }

// NoCaller stands for the caller of a call that has none in the trace.
const NoCaller = ^uint32(0)

// Share is the part of a function's calls and total time that is due to one caller.
type Share struct {
	Calls uint64
	Total time.Duration
}

const recentEdgeBits = 12

type recentEdge struct {
	edge  Edge
	share *Share
}

// Functions sums calls by function.
type Functions struct {
	Edges map[Edge]*Share // nil unless asked for

	recent      []recentEdge // by a hash: the edge found last, which is much quicker to look up
	trace       *trace.Trace
	all         []Function
	stacks      []*openCalls
	idle        []*openCalls // from stacks that have no open call, so that ended threads take no memory
	callsMade   int
	ran         []bool // by thread
	first, last time.Duration

	carriedExits []carriedExit
}

// NewFunctions returns an empty sum, or for a trace of counts only, a complete one.
func NewFunctions(t *trace.Trace, withEdges bool) *Functions {
	f := &Functions{trace: t, all: make([]Function, len(t.Functions)), first: -1}
	for id := range f.all {
		f.all[id].ID = uint32(id)
		if t.CountsOnly {
			f.all[id].Calls = t.Counts[id]
		}
	}
	if withEdges {
		f.Edges, f.recent = map[Edge]*Share{}, make([]recentEdge, 1<<recentEdgeBits)
	}
	return f
}

// Grow makes room for events whose Func is below count, as after Paths.Relabel.
func (f *Functions) Grow(count int) {
	for id := len(f.all); id < count; id++ {
		f.all = append(f.all, Function{ID: uint32(id)})
	}
}

// Add takes the next events.
func (f *Functions) Add(events []trace.Event) {
	f.stacks = Extend(f.stacks, len(f.trace.Stacks))
	f.ran = Extend(f.ran, len(f.trace.Threads))
	if f.first < 0 {
		f.first = events[0].Time
	}
	for len(events) > 0 {
		done := f.addUsual(events)
		if done == 0 {
			f.addOther(&events[0])
			done = 1
		}
		events = events[done:]
	}
}

// addUsual is the hot loop. It does what addOther does, for as long as one thread makes calls inside an open one and
// no table must grow. It returns the number of events that it took.
func (f *Functions) addUsual(events []trace.Event) (done int) {
	stack, thread := events[0].Stack, events[0].Thread
	open := f.stacks[stack]
	if open == nil || !f.ran[thread] {
		return 0
	}
	frames, isOpen, all, floor := open.frames, open.isOpen, f.all, max(1, open.carried)
	for ; done < len(events); done++ {
		e, depth := &events[done], len(frames)
		if e.Stack != stack || e.Thread != thread || int(e.Func) >= len(isOpen) {
			break
		}
		if e.Kind == trace.Enter && depth < cap(frames) {
			frames = frames[:depth+1]
			frames[depth] = frame{function: e.Func, outermost: !isOpen[e.Func]}
			isOpen[e.Func] = true
		} else if e.Kind == trace.Exit && depth > floor {
			ended := &frames[depth-1]
			frames[depth-2].callees += e.Duration
			frames, isOpen[e.Func] = frames[:depth-1], !ended.outermost
			all[e.Func].add(e, ended.callees, ended.outermost)
			if f.Edges != nil {
				f.addEdge(Edge{frames[depth-2].function, e.Func}, e, ended.outermost)
			}
		} else {
			break
		}
	}
	open.frames = frames
	return done
}

func (f *Functions) addOther(e *trace.Event) {
	open := f.stacks[e.Stack]
	switch e.Kind {
	case trace.Enter:
		if open == nil {
			open = f.assignOpenCalls(e.Stack)
		}
		f.ran[e.Thread] = true
		open.push(e.Func)
	case trace.Exit:
		callees, outermost := open.pop(e.Duration)
		if len(open.frames) >= open.carried {
			f.all[e.Func].add(e, callees, outermost)
		} else {
			open.carried--
			f.carriedExits = append(f.carriedExits, carriedExit{*e, callees, outermost})
		}
		if f.Edges != nil {
			f.addEdge(Edge{open.innermost(), e.Func}, e, outermost)
		}
		if len(open.frames) == 0 {
			f.last = max(f.last, e.Time)
			f.idle = append(f.idle, open)
			f.stacks[e.Stack] = nil
		}
	}
}

func (f *Functions) assignOpenCalls(stack uint32) *openCalls {
	if last := len(f.idle) - 1; last >= 0 {
		f.stacks[stack], f.idle = f.idle[last], f.idle[:last]
	} else {
		f.stacks[stack] = newOpenCalls(&f.callsMade)
	}
	return f.stacks[stack]
}

func (f *Function) add(exit *trace.Event, callees time.Duration, outermost bool) {
	f.Self += max(0, exit.Duration-callees)
	if outermost {
		f.Total += exit.Duration
	}
	if exit.Flags&trace.NoStart == 0 {
		f.Calls++
	}
	if exit.Flags&(trace.NoStart|trace.NoEnd) != 0 {
		f.Partial = true
		return
	}
	if !f.Timed {
		f.Timed, f.Min = true, exit.Duration
	}
	f.Min, f.Max = min(f.Min, exit.Duration), max(f.Max, exit.Duration)
	if exit.Duration <= tinyTotal && exit.Duration-callees <= tinySelf {
		f.Tiny++
	}
}

func (f *Functions) share(edge Edge) *Share {
	const spread = 0x9e3779b1
	recent := &f.recent[(edge.Caller*spread+edge.Callee)*spread>>(32-recentEdgeBits)]
	if recent.share == nil || recent.edge != edge {
		if f.Edges[edge] == nil {
			f.Edges[edge] = &Share{}
		}
		*recent = recentEdge{edge, f.Edges[edge]}
	}
	return recent.share
}

func (f *Functions) addEdge(edge Edge, exit *trace.Event, outermost bool) {
	share := f.share(edge)
	if exit.Flags&trace.NoStart == 0 {
		share.Calls++
	}
	if outermost {
		share.Total += exit.Duration
	}
}

// Seen returns the functions that were called or were open, by id.
func (f *Functions) Seen() []Function {
	var seen []Function
	for _, function := range f.all {
		if function.Calls > 0 || function.Partial {
			seen = append(seen, function)
		}
	}
	return seen
}

// Totals describes all the calls that were read.
type Totals struct {
	Calls    uint64
	Threads  int
	Duration time.Duration // from the first event to the end of the last call
	Self     time.Duration // inside traced calls, summed over threads and fibers
}

// Totals sums all functions.
func (f *Functions) Totals() Totals {
	totals := Totals{Duration: max(0, f.last-max(0, f.first))}
	for _, function := range f.all {
		totals.Calls += function.Calls
		totals.Self += function.Self
	}
	for _, ran := range f.ran {
		if ran {
			totals.Threads++
		}
	}
	return totals
}
