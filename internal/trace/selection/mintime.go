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
