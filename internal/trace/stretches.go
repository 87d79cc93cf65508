package trace

import "time"

// ThreadState says why a thread was not running, or that this is unknown.
type ThreadState uint8

// The states of a thread besides running.
const (
	Blocked   ThreadState = iota // it gave up its processor; this lasts until it has one again
	Preempted                    // it could have run on
	Unwatched
)

func (s ThreadState) String() string { return [...]string{"blocked", "preempted", "unknown"}[s] }

// ThreadSpan is a part of a thread's life.
type ThreadSpan struct {
	Thread   uint32
	From, To time.Duration
}

// Stretch is a time that a thread spent in one state.
type Stretch struct {
	ThreadSpan
	State ThreadState
}

// Stretches yields the parts of the spans in which their threads were not known to be running, each span's in order.
// It reads each period once, however many spans there are.
func (w *Waits) Stretches(spans []ThreadSpan, yield func(Stretch)) {
	if len(spans) == 0 {
		return
	}
	clock := &w.reader.clock
	walks, byID := make([]walk, len(spans)), map[ThreadID][]*walk{}
	from, to := spans[0].From, spans[0].To
	for i, span := range spans {
		walks[i] = walk{waits: w, span: span, watchedTo: span.From, yield: yield}
		id := w.idOf(span.Thread)
		byID[id] = append(byID[id], &walks[i])
		from, to = min(from, span.From), max(to, span.To)
	}
	for i := w.periodAt(clock.tick(from)); i < len(w.periods) && clock.time(w.periods[i].from) < to; i++ {
		for _, watch := range w.load(i).all {
			for _, walk := range byID[watch.Thread] {
				walk.follow(watch, w.periods[i].from)
			}
		}
	}
	for i := range walks {
		walks[i].finish()
	}
}

// walk makes the stretches of one span.
type walk struct {
	waits     *Waits
	span      ThreadSpan
	yield     func(Stretch)
	watchedTo time.Duration
	held      Stretch // a wait may go on in the next period
}

func (w *walk) follow(watch *Watch, periodStart uint64) {
	clock := &w.waits.reader.clock
	w.add(w.watchedTo, clock.time(max(watch.Since, periodStart)), Unwatched)
	for _, wait := range watch.Waits {
		w.add(clock.time(wait.From), clock.time(wait.To), wait.State)
	}
	w.watchedTo = max(w.watchedTo, clock.time(watch.Until))
}

func (w *walk) add(from, to time.Duration, state ThreadState) {
	from, to = max(from, w.span.From), min(to, w.span.To)
	if from >= to {
		return
	}
	if state == Unwatched {
		w.waits.noteMiss(w.span.Thread, w.waits.reader.clock.tick(from))
	}
	if w.held.To == from && w.held.State == state && w.held.From < from {
		from = w.held.From
	} else {
		w.release()
	}
	w.held = Stretch{ThreadSpan{w.span.Thread, from, to}, state}
}

func (w *walk) release() {
	if w.held.From < w.held.To {
		w.yield(w.held)
	}
}

func (w *walk) finish() {
	endsEarly := w.span.From < w.watchedTo && w.watchedTo < w.span.To
	if !endsEarly || !w.waits.UntilKilled(w.span.Thread).Known() {
		w.add(w.watchedTo, w.span.To, Unwatched)
	}
	w.release()
}
