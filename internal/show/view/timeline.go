package view

import (
	"fmt"
	"math"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/stats"
)

// Limits that keep the page small and quick. Its notes say which were reached.
const (
	maxSpans  = 100_000
	maxPinned = 10_000
	maxTracks = 20_000
	maxDepth  = 1000
	maxText   = 500
)

// timeline builds the spans of all stacks in one pass, and merges more whenever they outgrow their budget.
type timeline struct {
	trace     *trace.Trace
	lanes     []*lane // by stack
	tracks    int
	budget    int
	count     int   // spans, at most
	threshold int64 // calls shorter than this are merged
	now       int64 // without times, the number of calls so far
	pinned    int
	messages  int
	tooDeep   bool
	tooMany   bool
}

type lane struct {
	track
	deeper int   // open calls beyond maxDepth
	last   int64 // the time of its latest event
}

func newTimeline(t *trace.Trace, budget int) *timeline { return &timeline{trace: t, budget: budget} }

func (t *timeline) add(events []trace.Event) {
	t.lanes = stats.Extend(t.lanes, len(t.trace.Stacks))
	for i := range events {
		e := &events[i]
		if !t.trace.NoTime {
			t.now = int64(e.Time)
		}
		if l := t.lane(e.Stack); l != nil {
			before := len(l.spans)
			t.addEvent(l, e)
			l.last = max(l.last, t.now)
			t.count += len(l.spans) - before
		}
	}
	if t.count > t.budget {
		t.coarsen()
	}
}

func (t *timeline) lane(stack uint32) *lane {
	if t.lanes[stack] == nil {
		if t.tracks == maxTracks {
			t.tooMany = true
			return nil
		}
		t.tracks++
		t.lanes[stack] = &lane{}
		t.lanes[stack].begin(span{start: t.now, function: noFunction, flags: flagTrack, pinned: true})
	}
	return t.lanes[stack]
}

func (t *timeline) addEvent(l *lane, e *trace.Event) {
	switch e.Kind {
	case trace.Enter:
		t.enter(l, e)
	case trace.Exit:
		t.exit(l, e)
	case trace.Gap:
		t.addLine(l, "(events are missing here)")
	case trace.Message:
		t.addMessage(l, e.Detail)
	}
}

func (t *timeline) enter(l *lane, e *trace.Event) {
	call := span{start: t.now, function: int32(e.Func), number: e.Number}
	if e.Flags&trace.NoStart == 0 {
		call.calls, call.repeats = 1, 1
	}
	if t.trace.NoTime {
		t.now++
	}
	if len(l.open) > maxDepth {
		t.tooDeep = true
		l.deeper++
		l.innermost().calls += call.calls
		l.innermost().flags |= flagMerged
		return
	}
	l.begin(call)
}

func (t *timeline) exit(l *lane, e *trace.Event) {
	if l.deeper > 0 {
		l.deeper--
		return
	}
	if e.Flags != 0 {
		l.innermost().flags |= spanFlags(e.Flags)
	}
	if e.Flags&(trace.NoStart|trace.NoEnd) != 0 {
		t.pin(l, 2*maxPinned) // messages cannot use up the room for a crash's stack
	}
	l.end(t.now, t.threshold)
}

func spanFlags(flags trace.Flags) (result uint8) {
	if flags&trace.NoStart != 0 {
		result |= flagBegunEarlier
	}
	if flags&trace.NoEnd != 0 {
		result |= flagUnfinished
	}
	if flags&trace.Unwound != 0 {
		result |= flagUnwound
	}
	return result
}

func (t *timeline) pin(l *lane, limit int) {
	if t.pinned < limit {
		t.pinned += l.pin()
	}
}

func (t *timeline) addMessage(l *lane, message *trace.Detail) {
	text := human.Printable(stats.Clip(message.Text, maxText))
	call := l.innermost()
	inCall := len(l.open) > 1 && l.deeper == 0
	switch {
	case inCall && message.Message == trace.Params && call.text == "":
		call.text = text
	case inCall && message.Message == trace.Result && call.result == "":
		call.result = text
	default:
		t.addLine(l, text)
	}
}

func (t *timeline) addLine(l *lane, text string) {
	t.messages++
	l.begin(span{start: t.now, function: noFunction, flags: flagMessage, text: text})
	t.pin(l, maxPinned)
	l.end(t.now, t.threshold)
}

// coarsen raises the threshold until there is room again. Open and pinned calls cannot be merged,
// so where they alone fill the budget, it is the budget that grows.
func (t *timeline) coarsen() {
	for t.count > t.budget*3/4 && t.threshold <= min(t.now, math.MaxInt64/4) {
		t.threshold = roundUp(t.threshold + t.threshold/4 + 1)
		t.count = 0
		for _, l := range t.lanes {
			if l != nil {
				l.coarsen(t.threshold)
				t.count += len(l.spans)
			}
		}
	}
	t.budget = max(t.budget, t.count*4/3)
}

// roundUp gives a number that reads well in the note about merging.
func roundUp(n int64) int64 {
	for power := int64(1); ; power *= 10 {
		for _, digit := range []int64{1, 2, 3, 5, 7} {
			if digit*power >= n {
				return digit * power
			}
		}
	}
}

// finish returns all spans, track after track, and what they leave out.
func (t *timeline) finish() (spans []span, notes []string) {
	for stack, l := range t.lanes {
		if l != nil {
			root := &l.spans[0]
			root.length = l.last - root.start
			root.self = 0
			root.text = stats.StackName(t.trace, stack)
			spans = append(spans, l.spans...)
		}
	}
	var merged uint64
	lostMessages := t.messages
	for _, s := range spans {
		if s.flags&flagMerged != 0 {
			merged += s.calls
		} else if s.flags&flagMessage != 0 {
			lostMessages--
		}
	}
	return spans, t.notes(merged, lostMessages)
}

func (t *timeline) notes(merged uint64, lostMessages int) (notes []string) {
	if merged > 0 && t.threshold > 0 {
		which, zoom := "shorter than "+time.Duration(t.threshold).String(), "--since and --until"
		if t.trace.NoTime {
			which, zoom = "that hold fewer than "+human.Plural(int(t.threshold), "call"), "--under"
		}
		notes = append(notes, fmt.Sprintf("to keep this page small, the timeline and tree merge %s %s (underlined). "+
			"All figures still count them. For more detail, use %s", human.Plural(merged, "call"), which, zoom))
	}
	if lostMessages > 0 {
		notes = append(notes, fmt.Sprintf("this page leaves out %s of %s; cwrap replay prints them all", human.Count(lostMessages), human.Plural(t.messages, "message")))
	}
	if t.tooDeep {
		notes = append(notes, fmt.Sprintf("the timeline and tree merge calls that are more than %s deep", human.Count(maxDepth)))
	}
	if t.tooMany {
		notes = append(notes, fmt.Sprintf("the timeline and tree show only the first %s threads and fibers", human.Count(maxTracks)))
	}
	return notes
}
