package stats

import (
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// Wait is the part of a function's total time for which its thread was off the processor.
type Wait struct {
	Time    time.Duration
	Unknown bool // for some of its calls, so Time means nothing
}

// Waits sums waits by function. Each stack has a meter of the time that it has waited, and a call's wait is the
// difference between the readings at its two ends.
type Waits struct {
	trace     *trace.Trace
	filtered  bool
	all       []Wait
	stacks    []stackWaits
	lastStack []uint32 // by thread: that of its latest event
	callsMade int
	hidden    bool      // filters may have hidden a switch between fibers
	seam      *waitSeam // set in a later part of a trace
}

type stackWaits struct {
	meter  meter
	open   []meter // the reading at the start of each open call
	calls  *openCalls
	thread uint32       // of its latest event
	last   trace.Waited // by that thread, at that time

	carried   int  // in a later part: the open calls that began before it
	isSettled bool // in a later part
}

type meter struct {
	waited time.Duration
	breaks uint64 // stretches whose waits are unknown
}

func (m meter) plus(other meter) meter {
	return meter{m.waited + other.waited, m.breaks + other.breaks}
}

func (m meter) since(start meter) Wait {
	return Wait{m.waited - start.waited, m.breaks != start.breaks}
}

// NewWaits returns an empty sum.
func NewWaits(stream *selection.Stream) *Waits {
	return &Waits{trace: stream.Trace, filtered: hidesCalls(stream)}
}

func hidesCalls(stream *selection.Stream) bool {
	return stream.Filtered || stream.MinTime > 0 || stream.DropsCalls()
}

// Add takes the next events, which must be in order of time.
func (w *Waits) Add(events []trace.Event) {
	w.stacks = Extend(w.stacks, len(w.trace.Stacks))
	w.lastStack = Extend(w.lastStack, len(w.trace.Threads))
	if w.seam != nil {
		w.seam.threads = Extend(w.seam.threads, len(w.trace.Threads))
	}
	for i := range events {
		e := &events[i]
		s := &w.stacks[e.Stack]
		if w.seam == nil {
			w.advance(s, e)
		} else {
			w.advanceInPart(s, e)
		}
		switch e.Kind {
		case trace.Enter:
			w.enter(s, e.Func)
		case trace.Exit:
			w.exit(s, e)
		}
	}
}

// advance brings a stack's meter up to an event. What a thread waits for while a fiber is suspended is not the fiber's.
func (w *Waits) advance(s *stackWaits, e *trace.Event) {
	now := w.trace.Waits.Until(e.Thread, e.Time)
	if !now.Known() && e.Flags&trace.NoEnd != 0 && s.last.Known() {
		now = w.trace.Waits.UntilKilled(e.Thread)
	}
	isFiber := w.trace.Stacks[e.Stack].Fiber != 0
	wasSuspended := s.thread != e.Thread || isFiber && w.lastStack[e.Thread] != e.Stack
	waited, isKnown := now.Since(s.last)
	switch {
	case wasSuspended && now.Known() && s.last.Known():
	case wasSuspended || !isKnown:
		s.meter.breaks++
	case isFiber && w.filtered && waited > 0:
		s.meter.breaks++
		w.hidden = true
	default:
		s.meter.waited += waited
	}
	s.thread, s.last = e.Thread, now
	if e.Flags&trace.NoEnd == 0 {
		w.lastStack[e.Thread] = e.Stack
	}
}

func (w *Waits) enter(s *stackWaits, function uint32) {
	if s.calls == nil {
		s.calls = newOpenCalls(&w.callsMade)
	}
	s.calls.push(function)
	s.open = append(s.open, s.meter)
}

func (s *stackWaits) popStart() meter {
	start := s.open[len(s.open)-1]
	s.open = s.open[:len(s.open)-1]
	return start
}

func (w *Waits) addTo(function uint32, wait Wait) {
	if int(function) >= len(w.all) {
		w.all = Extend(w.all, int(function)+1)
	}
	sum := &w.all[function]
	sum.Time += wait.Time
	sum.Unknown = sum.Unknown || wait.Unknown
}

func (w *Waits) exit(s *stackWaits, e *trace.Event) {
	start := s.popStart()
	switch _, outermost := s.calls.pop(0); {
	case len(s.open) < s.carried:
		s.carried--
		w.leaveForJoin(seamStep{Event: *e, kind: stepExit, meter: s.meter, outermost: outermost})
	case outermost:
		w.addTo(e.Func, s.meter.since(start))
	}
	if len(s.open) == 0 && len(s.calls.slots) > initialSlots {
		s.calls, s.open = nil, nil // the thread may have ended, and there may be very many
	}
}

// Of returns a function's wait.
func (w *Waits) Of(function uint32) Wait {
	if int(function) >= len(w.all) {
		return Wait{Unknown: true}
	}
	return w.all[function]
}

// WhyUnknown explains the waits that are unknown.
func (w *Waits) WhyUnknown() string {
	if w.hidden {
		return "the waits of fibers are unknown, because filters hide when each was suspended"
	}
	return w.trace.Waits.WhyUnknown()
}
