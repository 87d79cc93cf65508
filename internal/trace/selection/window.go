package selection

import (
	"slices"
	"time"

	"cwrap/internal/trace"
)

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
