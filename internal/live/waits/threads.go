package waits

import (
	"maps"
	"slices"

	"cwrap/internal/trace"
)

// threads turns changes, in order of time, into the waits of one period after another. Its times are ticks.
type threads struct {
	identify func(pid, tid int) trace.ThreadID
	alive    map[int32]*thread
	over     []trace.Watch // those that ended in this period
	from     uint64        // the start of the period
	entries  int           // the waits and ended threads in it
}

type thread struct {
	trace.Watch
	isOff     bool
	state     trace.ThreadState // while it is off
	changed   uint64
	isGuessed bool // nothing but /proc has told of it
}

func (ts *threads) apply(c change, tick uint64) {
	t := ts.alive[c.tid]
	isGuess := c.kind == foundBlocked || c.kind == foundRunnable
	switch {
	case t != nil && isGuess, t == nil && c.kind == ended:
		return
	case t == nil:
		t = &thread{Watch: trace.Watch{Thread: ts.identify(int(c.pid), int(c.tid)), Since: tick}, changed: tick}
		ts.alive[c.tid] = t
	case t.isGuessed && c.kind == switchedIn && !t.isOff:
		t.isOff, t.state = true, trace.Preempted
	case t.isGuessed && c.kind != switchedIn:
		t.isOff = false
	}
	t.isGuessed = isGuess
	switch c.kind {
	case blocked, foundBlocked:
		t.switchOut(tick, trace.Blocked)
	case preempted:
		t.switchOut(tick, trace.Preempted)
	case ended:
		ts.end(c.tid, tick)
	default:
		ts.noteWait(t, tick)
		t.isOff = false
	}
}

func (t *thread) switchOut(tick uint64, state trace.ThreadState) {
	if !t.isOff {
		t.isOff, t.state, t.changed = true, state, tick
	}
}

// noteWait adds the part of a thread's wait that lies before a tick.
func (ts *threads) noteWait(t *thread, tick uint64) {
	if from := max(t.changed, ts.from); t.isOff && tick > from {
		t.Waits = append(t.Waits, trace.Wait{From: from, To: tick, State: t.state})
		ts.entries++
	}
	t.changed = tick
}

func (ts *threads) end(tid int32, tick uint64) {
	t := ts.alive[tid]
	delete(ts.alive, tid)
	ts.noteWait(t, tick)
	if t.Until = tick; tick > ts.from {
		ts.over = append(ts.over, t.Watch)
		ts.entries++
	}
}

// forget is for when changes are lost after a tick. Each thread is watched again from its next one.
func (ts *threads) forget(tick uint64) {
	for tid := range ts.alive {
		ts.end(tid, tick)
	}
}

// isFull reports whether the period is worth a chunk, which has to list every thread.
func (ts *threads) isFull() bool { return ts.entries >= max(2000, 4*len(ts.alive)) }

// cut ends the period, and starts the next.
func (ts *threads) cut(tick uint64) []trace.Watch {
	watches := ts.over
	for _, tid := range slices.Sorted(maps.Keys(ts.alive)) {
		t := ts.alive[tid]
		ts.noteWait(t, tick)
		t.Until = tick
		watches = append(watches, t.Watch)
		for _, wait := range t.Waits {
			t.Before += wait.To - wait.From
		}
		t.Waits = nil
	}
	ts.over, ts.from, ts.entries = nil, tick, 0
	return watches
}
