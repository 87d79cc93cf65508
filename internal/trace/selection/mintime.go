package selection

import (
	"fmt"
	"time"

	"cwrap/internal/trace"
)

// delayLine drops calls shorter than minTime. Every event waits in it for that long, and a short call
// is taken out again when it ends. So it holds only open calls, long calls and their messages.
// That can be millions of events, so no step may take time in proportion to their number.
type delayLine struct {
	minTime time.Duration
	waiting []delayed
	first   int   // the earlier entries have left
	spent   int   // entries that have left or been retracted
	latest  []int // by stack: one more than the index of its last entry, or 0
	out     []trace.Event
	now     time.Duration
	longest time.Duration // of the calls that were dropped
}

type delayed struct {
	trace.Event
	previous  int // what latest was for its stack before
	retracted bool
}

func (d *delayLine) apply(events []trace.Event, last bool) []trace.Event {
	for i := range events {
		e := &events[i]
		d.now = max(d.now, e.Time)
		// A call whose end was not seen may have been long.
		short := e.Kind == trace.Exit && e.Duration < d.minTime && e.Flags&trace.NoEnd == 0
		if !short || !d.retract(e) {
			d.add(e)
		}
	}
	d.out = d.out[:0]
	for ; d.first < len(d.waiting); d.first++ {
		if e := &d.waiting[d.first]; !e.retracted {
			if !last && d.now-e.Time < d.minTime {
				break
			}
			d.out = append(d.out, e.Event)
			d.spent++
		}
	}
	if 2*d.spent > len(d.waiting) {
		d.compact()
	}
	return d.out
}

func (d *delayLine) add(e *trace.Event) {
	for int(e.Stack) >= len(d.latest) {
		d.latest = append(d.latest, 0)
	}
	d.waiting = append(d.waiting, delayed{Event: *e, previous: d.latest[e.Stack]})
	d.latest[e.Stack] = len(d.waiting)
}

// retract takes out the call that exit ends, with all that it holds, unless its Enter has left already.
func (d *delayLine) retract(exit *trace.Event) bool {
	latest := &d.latest[exit.Stack]
	for at := *latest; at > d.first; at = d.waiting[at-1].previous {
		if e := &d.waiting[at-1]; e.Kind != trace.Enter || e.Depth != exit.Depth {
			continue
		}
		for ; *latest >= at; *latest = d.waiting[*latest-1].previous {
			d.waiting[*latest-1].retracted = true
			d.spent++
		}
		d.longest = max(d.longest, exit.Duration)
		return true
	}
	return false
}

// compact frees the room of spent entries.
func (d *delayLine) compact() {
	for i := range d.waiting {
		d.latest[d.waiting[i].Stack] = 0
	}
	rest := d.waiting[d.first:]
	d.waiting, d.first, d.spent = d.waiting[:0], 0, 0
	for i := range rest {
		if !rest[i].retracted {
			d.add(&rest[i].Event)
		}
	}
}

func (d *delayLine) whyEmpty() string {
	return fmt.Sprintf("no call takes --min-time %v; the longest takes %v", d.minTime, d.longest)
}
