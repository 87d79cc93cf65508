package stats

import "cwrap/internal/trace"

// A later part of a trace does not know where the earlier parts left each stack's meter, nor when and on which thread
// it was last read. So it starts each meter at zero, and leaves the steps that depend on the past for the join.
type waitSeam struct {
	steps   []seamStep
	threads []seamThread
}

type seamThread struct {
	isMet    bool
	hasStack bool // its lastStack is known
}

type seamStep struct {
	trace.Event
	kind      stepKind
	missed    string // the part's first miss before it
	hasStack  bool   // stepAdvance: lastStack is known
	lastStack uint32
	meter     meter // stepExit
	outermost bool
}

type stepKind uint8

const (
	stepThread  stepKind = iota // a thread's first event, before which its watch may have broken
	stepAdvance                 // one of a stack's first events
	stepExit                    // of a carried call
)

// carry takes the Enters from before a part.
func (w *Waits) carry(enters []trace.Event) {
	w.stacks = Extend(w.stacks, len(w.trace.Stacks))
	for i := range enters {
		s := &w.stacks[enters[i].Stack]
		w.enter(s, enters[i].Func)
		s.carried++
	}
}

func (w *Waits) leaveForJoin(step seamStep) {
	step.missed = w.trace.Waits.FirstMiss()
	w.seam.steps = append(w.seam.steps, step)
}

// advanceInPart is advance for a later part. A stack is settled by its first event that is no Exit with NoEnd: from
// there on, the part knows all that advance looks at.
func (w *Waits) advanceInPart(s *stackWaits, e *trace.Event) {
	thread := &w.seam.threads[e.Thread]
	if !thread.isMet {
		thread.isMet = true
		w.leaveForJoin(seamStep{Event: *e, kind: stepThread})
	}
	isSeen := e.Flags&trace.NoEnd == 0
	if s.isSettled {
		w.advance(s, e)
	} else {
		w.leaveForJoin(seamStep{Event: *e, kind: stepAdvance, hasStack: thread.hasStack, lastStack: w.lastStack[e.Thread]})
		s.isSettled, s.thread, s.last = isSeen, e.Thread, w.trace.Waits.Until(e.Thread, e.Time)
		if isSeen {
			w.lastStack[e.Thread] = e.Stack
		}
	}
	thread.hasStack = thread.hasStack || isSeen
}

// join takes in the next part. After it, no events can be added.
func (w *Waits) join(next *Waits, ids idMap) {
	w.merge(next, ids)
	w.stacks = Extend(w.stacks, len(w.trace.Stacks))
	w.lastStack = Extend(w.lastStack, len(w.trace.Threads))
	for i := range next.seam.steps {
		w.takeStep(&next.seam.steps[i], ids)
	}
	w.trace.Waits.AddMiss(next.trace.Waits.FirstMiss())
	for stack, later := range next.stacks {
		s := &w.stacks[stack]
		for _, start := range later.open[later.carried:] {
			s.open = append(s.open, s.meter.plus(start))
		}
		if later.isSettled {
			s.meter, s.thread, s.last = s.meter.plus(later.meter), later.thread, later.last
		}
	}
	for index, thread := range next.seam.threads {
		if thread.hasStack {
			w.lastStack[index] = next.lastStack[index]
		}
	}
}

func (w *Waits) takeStep(step *seamStep, ids idMap) {
	w.trace.Waits.AddMiss(step.missed)
	switch s := &w.stacks[step.Stack]; step.kind {
	case stepThread:
		w.trace.Waits.Until(step.Thread, step.Time)
	case stepAdvance:
		if step.hasStack {
			w.lastStack[step.Thread] = step.lastStack
		}
		w.advance(s, &step.Event)
	case stepExit:
		if start := s.popStart(); step.outermost {
			w.addTo(ids(step.Func), s.meter.plus(step.meter).since(start))
		}
	}
}
