package selection

import (
	"time"

	"cwrap/internal/trace"
)

// Window does what --since and --until do, for a caller that reads the events itself.
type Window struct{ window window }

// NewWindow returns the Window of a range of time. An until of 0 is the end.
func NewWindow(since, until time.Duration) *Window {
	return &Window{window{since: since, until: until}}
}

// Apply returns the events in the range, and whether more may follow. The next call overwrites the slice.
func (w *Window) Apply(events []trace.Event) (inside []trace.Event, goesOn bool) {
	inside = w.window.apply(events, false)
	return inside, !w.window.closed
}
