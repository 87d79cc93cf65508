package stats

import (
	"slices"

	"cwrap/internal/trace"
)

// ThreadSpans finds the time from each thread's first event to its last. The zero value is empty.
type ThreadSpans struct {
	all  []trace.ThreadSpan
	seen []bool
}

// Add takes the next events.
func (t *ThreadSpans) Add(events []trace.Event) {
	for i := range events {
		e := &events[i]
		if int(e.Thread) >= len(t.all) {
			t.all, t.seen = Extend(t.all, int(e.Thread)+1), Extend(t.seen, int(e.Thread)+1)
		}
		span := &t.all[e.Thread]
		if !t.seen[e.Thread] {
			t.seen[e.Thread], *span = true, trace.ThreadSpan{Thread: e.Thread, From: e.Time}
		}
		span.To = max(span.To, e.Time)
	}
}

// All returns the spans that take any time.
func (t *ThreadSpans) All() []trace.ThreadSpan {
	return slices.DeleteFunc(slices.Clone(t.all), func(s trace.ThreadSpan) bool { return s.To <= s.From })
}
