package selection

import (
	"fmt"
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
	before, after  time.Duration // the nearest events outside it; before is 0 if there is none
}

func (w *window) apply(events []trace.Event, _ bool) []trace.Event {
	w.out = w.out[:0]
	for i := range events {
		e := &events[i]
		if !w.opened && e.Time >= w.since {
			w.begin()
		}
		if w.until > 0 && e.Time > w.until {
			w.after = e.Time
			w.end()
			break
		}
		w.follow(e)
		if w.opened {
			w.out = append(w.out, *e)
		} else {
			w.before = max(w.before, e.Time, 1)
		}
	}
	return w.out
}

func (w *window) whyEmpty() string {
	const origin = ", counted from the start of the recording"
	switch {
	case !w.opened:
		return fmt.Sprintf("--since %v is after the last event, which is at %v%s", w.since, w.before, origin)
	case w.closed && w.before == 0:
		return fmt.Sprintf("--until %v is before the first call, which is at %v%s", w.until, w.after, origin)
	case w.closed:
		return fmt.Sprintf("no call runs from %v to %v; the nearest events are at %v and %v%s", w.since, w.until, w.before, w.after, origin)
	}
	return fmt.Sprintf("no call runs after --since %v", w.since)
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
			w.cutStart(&open[i])
		}
		w.out = append(w.out, open...)
	}
}

func (w *window) cutStart(enter *trace.Event) {
	enter.Time = w.since
	enter.Flags |= trace.NoStart
}

// cutStarts is for the calls that are carried into a part, which starts inside the window.
func (w *window) cutStarts(enters []trace.Event) {
	for i := range enters {
		if enters[i].Time < w.since {
			w.cutStart(&enters[i])
		}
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
