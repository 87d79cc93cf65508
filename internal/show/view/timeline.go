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
	byStack   []*stackTrack
	tracks    int
	budget    int
	count     int   // spans, at most
	threshold int64 // calls shorter than this are merged
	now       int64 // without times, the number of calls so far
	pinned    int
	messages  int
	tooDeep   bool
	tooMany   bool
	isClipped bool // some text is longer than maxText

	countsCalls bool  // now is counted here, and not taken from the events
	from, to    int64 // calls outside are dropped
}

type stackTrack struct {
	track
	deeper int   // open calls beyond maxDepth
	last   int64 // the time of its latest event
}

func newTimeline(t *trace.Trace, budget int) *timeline {
	return &timeline{trace: t, budget: budget, countsCalls: t.NoTime, from: math.MinInt64, to: math.MaxInt64}
}

func (t *timeline) add(events []trace.Event) {
	t.byStack = stats.Extend(t.byStack, len(t.trace.Stacks))
	for i := range events {
		e := &events[i]
		if !t.countsCalls {
			t.now = int64(e.Time)
		}
		if s := t.trackOf(e.Stack); s != nil {
			before := len(s.spans)
			t.addEvent(s, e)
			s.last = max(s.last, t.now)
			t.count += len(s.spans) - before
		}
	}
	if t.count > t.budget {
		t.coarsen()
	}
}

func (t *timeline) trackOf(stack uint32) *stackTrack {
	if t.byStack[stack] == nil {
		if t.tracks == maxTracks {
			t.tooMany = true
			return nil
		}
		t.tracks++
		t.byStack[stack] = &stackTrack{}
		t.byStack[stack].begin(span{start: t.now, function: noFunction, flags: flagTrack, stack: stack, pinned: true})
	}
	return t.byStack[stack]
}

func (t *timeline) addEvent(s *stackTrack, e *trace.Event) {
	switch e.Kind {
	case trace.Enter:
		t.enter(s, e)
	case trace.Exit:
		t.exit(s, e)
	case trace.Gap:
		t.addLine(s, "(events are missing here)")
	case trace.Message:
		t.addMessage(s, e.Detail)
	case trace.Values:
		s.keepValues(e.Detail)
	}
}

func (s *stackTrack) keepValues(values *trace.Detail) {
	if len(s.open) == 1 || s.deeper > 0 {
		return
	}
	call := s.innermost()
	if call.raw == nil {
		call.raw = &rawDetails{}
	}
	if call.raw.values[0] == nil {
		call.raw.values[0] = values
	} else {
		call.raw.values[1] = values
	}
}

func (t *timeline) enter(s *stackTrack, e *trace.Event) {
	call := span{start: t.now, function: int32(e.Func), number: e.Number}
	if e.Flags&trace.NoStart == 0 {
		call.calls, call.repeats = 1, 1
	}
	if e.Detail != nil {
		call.raw = &rawDetails{place: e.Detail}
	}
	if t.countsCalls {
		t.now++
	}
	if len(s.open) > maxDepth {
		t.tooDeep = true
		s.deeper++
		s.innermost().calls += call.calls
		s.innermost().flags |= flagMerged
		return
	}
	s.begin(call)
}

func (t *timeline) exit(s *stackTrack, e *trace.Event) {
	if s.deeper > 0 {
		s.deeper--
		return
	}
	if t.now < t.from || s.innermost().start > t.to {
		s.drop(t.now)
		return
	}
	if e.Flags != 0 {
		s.innermost().flags |= spanFlags(e.Flags)
	}
	if e.Flags&(trace.NoStart|trace.NoEnd) != 0 {
		t.pin(s, 2*maxPinned) // messages cannot use up the room for a crash's stack
	}
	s.end(t.now, t.threshold)
}

func spanFlags(flags trace.Flags) (result uint16) {
	if flags&trace.NoStart != 0 {
		result |= flagBegunEarlier
	}
	if flags&trace.NoEnd != 0 {
		result |= flagUnfinished
	}
	if flags&trace.Unwound != 0 {
		result |= flagUnwound
	}
	if flags&trace.Thrown != 0 {
		result |= flagThrown
	}
	return result
}

func (t *timeline) pin(s *stackTrack, limit int) {
	if t.pinned < limit {
		t.pinned += s.pin()
	}
}

func (t *timeline) addMessage(s *stackTrack, message *trace.Detail) {
	text := human.Printable(stats.Clip(message.Text, maxText))
	t.isClipped = t.isClipped || len(message.Text) > maxText
	call := s.innermost()
	inCall := len(s.open) > 1 && s.deeper == 0
	switch {
	case inCall && message.Message == trace.Params && call.text == "":
		call.text = text
	case inCall && message.Message == trace.Result && call.result == "":
		call.result = text
	default:
		t.addLine(s, text)
	}
}

func (t *timeline) addLine(s *stackTrack, text string) {
	if t.now < t.from || t.now > t.to {
		return
	}
	t.messages++
	s.begin(span{start: t.now, function: noFunction, flags: flagMessage, text: text})
	t.pin(s, maxPinned)
	s.end(t.now, t.threshold)
}

// coarsen raises the threshold until there is room again. Open and pinned calls cannot be merged,
// so where they alone fill the budget, it is the budget that grows.
func (t *timeline) coarsen() {
	for t.count > t.budget*3/4 && t.threshold <= min(t.now, math.MaxInt64/4) {
		t.threshold = roundUp(t.threshold + t.threshold/4 + 1)
		t.count = 0
		for _, s := range t.byStack {
			if s != nil {
				s.coarsen(t.threshold)
				t.count += len(s.spans)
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
	for stack, s := range t.byStack {
		if s != nil {
			root := &s.spans[0]
			root.length = s.last - root.start
			root.self = 0
			root.text = stats.StackName(t.trace, stack)
			spans = append(spans, s.spans...)
		}
	}
	return spans, t.notes(t.leftOut(spans))
}

// leftOut counts the calls and messages that have no span of their own.
func (t *timeline) leftOut(spans []span) (merged uint64, lostMessages int) {
	lostMessages = t.messages
	for _, s := range spans {
		if s.flags&flagMerged != 0 {
			merged += s.calls
		} else if s.flags&flagMessage != 0 {
			lostMessages--
		}
	}
	return merged, lostMessages
}

func (t *timeline) notes(merged uint64, lostMessages int) (notes []string) {
	if merged > 0 && t.threshold > 0 {
		which, zoom := "shorter than "+time.Duration(t.threshold).String(), "--since and --until"
		if t.trace.NoTime {
			which, zoom = "that hold fewer than "+human.Plural(int(t.threshold), "call"), "--under"
		}
		notes = append(notes, fmt.Sprintf("to keep this page small, the timeline and tree merge %s %s (underlined). "+
			"All figures still count them. For more detail, use --serve, or %s", human.Plural(merged, "call"), which, zoom))
	}
	if lostMessages > 0 {
		notes = append(notes, fmt.Sprintf("this page leaves out %s of %s; cwrap replay prints them all", human.Count(lostMessages), human.Plural(t.messages, "message")))
	}
	return append(notes, t.limitNotes()...)
}

func (t *timeline) limitNotes() (notes []string) {
	if t.tooDeep {
		notes = append(notes, fmt.Sprintf("the timeline and tree merge calls that are more than %s deep", human.Count(maxDepth)))
	}
	if t.tooMany {
		notes = append(notes, fmt.Sprintf("the timeline and tree show only the first %s threads and fibers", human.Count(maxTracks)))
	}
	return notes
}
