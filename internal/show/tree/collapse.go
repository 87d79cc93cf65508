package tree

import (
	"cmp"
	"hash/maphash"
	"slices"
	"time"

	"cwrap/internal/trace"
)

const (
	// maxPeriod is the longest run of sibling lines that is recognised as a loop's body.
	maxPeriod = 12
	// maxWaiting bounds the events that wait to be printed. A repeat that has more, even when folded, stays.
	maxWaiting = 1 << 16
)

// collapser folds repeats. Each finished call gets a hash of all that happened in it. Where the last few
// siblings equal those before them, their events are taken out of the queue and one marker counts them.
type collapser struct {
	printer  *Printer
	queue    []queued
	serial   uint64    // of the latest entry
	released uint64    // entries up to this serial have been printed
	stacks   [][]level // by stack: the level of its roots, then one for each open call
	seed     maphash.Seed
}

type queued struct {
	trace.Event
	serial uint64
	repeat *repeat // set on a marker
}

type repeat struct {
	period int // in items
	calls  uint64
	times  uint64
	took   time.Duration
}

// level is an open call.
type level struct {
	serial uint64 // of its Enter
	hash   uint64
	items  []item // its latest children
}

// item is a finished call, or a marker.
type item struct {
	serial uint64
	hash   uint64
	took   time.Duration
	repeat *repeat
}

func mix(hash, value uint64) uint64 {
	hash = (hash ^ value) * 0x9e3779b97f4a7c15
	return (hash^hash>>32)*0xd6e8feb86659fd93 + 1
}

func (c *collapser) add(e *trace.Event) {
	for int(e.Stack) >= len(c.stacks) {
		c.stacks = append(c.stacks, make([]level, 1))
	}
	c.enqueue(e, nil)
	levels := c.stacks[e.Stack]
	top := &levels[len(levels)-1]
	switch e.Kind {
	case trace.Enter:
		levels = slices.Grow(levels, 1)[:len(levels)+1]
		top = &levels[len(levels)-1]
		*top = level{serial: c.serial, hash: mix(uint64(e.Func), c.hashDetail(e)), items: top.items[:0]}
	case trace.Exit:
		done := item{serial: top.serial, hash: mix(top.hash, uint64(e.Flags)), took: e.Duration}
		if e.Flags&trace.Thrown != 0 {
			done.hash = mix(done.hash, maphash.String(c.seed, c.printer.trace.Exception(e)))
		}
		levels = levels[:len(levels)-1]
		top = &levels[len(levels)-1]
		top.hash = mix(top.hash, done.hash)
		top.items = c.fold(append(top.items, done), e)
	default:
		top.hash = mix(top.hash, c.hashDetail(e))
		top.items = top.items[:0]
	}
	c.stacks[e.Stack] = levels
	if len(c.queue) >= 2*maxWaiting {
		c.release(maxWaiting)
	}
}

func (c *collapser) hashDetail(e *trace.Event) uint64 {
	if e.Detail == nil {
		return uint64(e.Kind)
	}
	return mix(uint64(e.Kind), maphash.Comparable(c.seed, *e.Detail))
}

func (c *collapser) enqueue(e *trace.Event, r *repeat) {
	c.serial++
	c.queue = append(c.queue, queued{*e, c.serial, r})
}

// fold looks for a repeat that ends with the latest item, and returns the items that remain.
func (c *collapser) fold(items []item, exit *trace.Event) []item {
	n := len(items)
	for period := 1; period <= min(maxPeriod, n/2) && items[n-period].serial > c.released; period++ {
		body, before := items[n-period:], items[:n-period]
		marker := before[len(before)-1]
		canCountOn := marker.repeat != nil && marker.repeat.period == period && marker.serial > c.released
		if canCountOn && endsWith(before[:len(before)-1], body) {
			c.countRepeat(marker.repeat, body, exit.Stack)
			return before
		}
		if endsWith(before, body) {
			marker = newMarker(body)
			c.countRepeat(marker.repeat, body, exit.Stack)
			c.enqueue(exit, marker.repeat)
			marker.serial = c.serial
			return append(before, marker)
		}
	}
	if n > 4*maxPeriod {
		return slices.Delete(items, 0, n-2*maxPeriod-1)
	}
	return items
}

func endsWith(items, body []item) bool {
	return len(items) >= len(body) && slices.EqualFunc(items[len(items)-len(body):], body, func(a, b item) bool {
		return a.hash == b.hash && (a.repeat == nil) == (b.repeat == nil) && (a.repeat == nil || a.repeat.times == b.repeat.times)
	})
}

func newMarker(body []item) item {
	marker := item{repeat: &repeat{period: len(body)}}
	for _, it := range body {
		marker.hash = mix(marker.hash, it.hash)
		if it.repeat == nil {
			marker.repeat.calls++
		} else {
			marker.hash = mix(marker.hash, it.repeat.times)
			marker.repeat.calls += it.repeat.calls * it.repeat.times
		}
	}
	return marker
}

// countRepeat adds body to a repeat, and takes its events out of the queue.
func (c *collapser) countRepeat(r *repeat, body []item, stack uint32) {
	r.times++
	for _, it := range body {
		r.took += it.took
		if it.repeat != nil {
			r.took += it.repeat.took
		}
	}
	first, _ := slices.BinarySearchFunc(c.queue, body[0].serial, func(q queued, serial uint64) int { return cmp.Compare(q.serial, serial) })
	others := slices.DeleteFunc(c.queue[first:], func(q queued) bool { return q.Stack == stack })
	c.queue = c.queue[:first+len(others)]
}

// release prints the oldest n entries.
func (c *collapser) release(n int) {
	for i := range c.queue[:n] {
		q := &c.queue[i]
		c.released = q.serial
		if q.repeat == nil {
			c.printer.event(&q.Event)
		} else {
			c.printer.repeatLine(&q.Event, q.repeat.calls, q.repeat.times, q.repeat.took)
		}
	}
	c.queue = slices.Delete(c.queue, 0, n)
}
