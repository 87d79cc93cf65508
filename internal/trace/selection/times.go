package selection

import (
	"slices"
	"time"

	"cwrap/internal/trace"
)

// delayLine drops calls shorter than minTime. Every event waits in it for that long, and a short call
// is taken out again when it ends. So it holds only open calls, long calls and their messages.
type delayLine struct {
	minTime time.Duration
	waiting []trace.Event
	out     []trace.Event
	now     time.Duration
}

func (d *delayLine) apply(events []trace.Event, last bool) []trace.Event {
	for i := range events {
		e := &events[i]
		d.now = max(d.now, e.Time)
		// A call whose end was not seen may have been long.
		short := e.Kind == trace.Exit && e.Duration < d.minTime && e.Flags&trace.NoEnd == 0
		if !short || !d.retract(e) {
			d.waiting = append(d.waiting, *e)
		}
	}
	due := 0
	for due < len(d.waiting) && (last || d.now-d.waiting[due].Time >= d.minTime) {
		due++
	}
	d.out = append(d.out[:0], d.waiting[:due]...)
	d.waiting = slices.Delete(d.waiting, 0, due)
	return d.out
}

// retract takes out the call that exit ends, with all that it holds, unless its Enter has left already.
func (d *delayLine) retract(exit *trace.Event) bool {
	for i := len(d.waiting) - 1; i >= 0; i-- {
		if e := &d.waiting[i]; e.Kind != trace.Enter || e.Stack != exit.Stack || e.Depth != exit.Depth {
			continue
		}
		kept := d.waiting[:i]
		for _, later := range d.waiting[i+1:] {
			if later.Stack != exit.Stack {
				kept = append(kept, later)
			}
		}
		d.waiting = kept
		return true
	}
	return false
}

// window keeps a range of time. Calls that cross an edge are cut there, and flagged NoStart or NoEnd.
type window struct {
	since, until   time.Duration
	open           [][]trace.Event // by stack: the Enter of each open call
	out            []trace.Event
	opened, closed bool
}

func (w *window) apply(events []trace.Event, _ bool) []trace.Event {
	w.out = w.out[:0]
	for i := range events {
		e := &events[i]
		if !w.opened && e.Time >= w.since {
			w.begin()
		}
		if w.until > 0 && e.Time > w.until {
			w.end()
			break
		}
		w.follow(e)
		if w.opened {
			w.out = append(w.out, *e)
		}
	}
	return w.out
}

func (w *window) follow(e *trace.Event) {
	for int(e.Stack) >= len(w.open) {
		w.open = append(w.open, nil)
	}
	open := &w.open[e.Stack]
	switch e.Kind {
	case trace.Enter:
		*open = append(*open, *e)
	case trace.Exit:
		enter := &(*open)[len(*open)-1]
		e.Flags |= enter.Flags
		e.Time = max(e.Time, enter.Time)
		e.Duration = e.Time - enter.Time
		*open = (*open)[:len(*open)-1]
	}
}

func (w *window) begin() {
	w.opened = true
	for _, open := range w.open {
		for i := range open {
			open[i].Time = w.since
			open[i].Flags |= trace.NoStart
		}
		w.out = append(w.out, open...)
	}
}

func (w *window) end() {
	w.closed = true
	for _, open := range w.open {
		for _, e := range slices.Backward(open) {
			e.Kind, e.Flags = trace.Exit, e.Flags|trace.NoEnd
			e.Duration = w.until - e.Time
			e.Time = w.until
			e.Number, e.Detail = 0, nil
			w.out = append(w.out, e)
		}
	}
}
