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
	hidden    bool     // filters may have hidden a switch between fibers
}

type stackWaits struct {
	meter  meter
	open   []meter // the reading at the start of each open call
	calls  *openCalls
	thread uint32       // of its latest event
	last   trace.Waited // by that thread, at that time
}

type meter struct {
	waited time.Duration
	breaks uint64 // stretches whose waits are unknown
}

// NewWaits returns an empty sum.
func NewWaits(stream *selection.Stream) *Waits {
	return &Waits{trace: stream.Trace, filtered: stream.Filtered || stream.MinTime > 0 || stream.DropsCalls()}
}

// Add takes the next events, which must be in order of time.
func (w *Waits) Add(events []trace.Event) {
	w.stacks = Extend(w.stacks, len(w.trace.Stacks))
	w.lastStack = Extend(w.lastStack, len(w.trace.Threads))
	for i := range events {
		e := &events[i]
		s := &w.stacks[e.Stack]
		w.advance(s, e)
		switch e.Kind {
		case trace.Enter:
			s.enter(e.Func)
		case trace.Exit:
			w.exit(s, e.Func)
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

func (s *stackWaits) enter(function uint32) {
	if s.calls == nil {
		s.calls = newOpenCalls()
	}
	s.calls.push(function)
	s.open = append(s.open, s.meter)
}

func (w *Waits) exit(s *stackWaits, function uint32) {
	start := s.open[len(s.open)-1]
	s.open = s.open[:len(s.open)-1]
	if _, outermost := s.calls.pop(0); outermost {
		if int(function) >= len(w.all) {
			w.all = Extend(w.all, int(function)+1)
		}
		sum := &w.all[function]
		sum.Time += s.meter.waited - start.waited
		sum.Unknown = sum.Unknown || s.meter.breaks != start.breaks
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
