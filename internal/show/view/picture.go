package view

import (
	"context"
	"fmt"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/stats"
)

// Limits that keep a zoom quick.
const (
	mostPartsRead           = 4
	mostPartsReadWithValues = 2 // arguments and lines take longer to read; no fewer, since a call may cross into the next
	pictureSpans            = 20_000
	pictureStates           = 4000
	mostIdleTracks          = 64 // up to so many stacks, each has a track in every picture
)

// draw returns the calls in a range of time: from the events if they are few enough, and else from the outline.
func (c *recording) draw(ctx context.Context, from, to int64) (*picture, error) {
	p := &picture{From: from, To: to, States: [][]stateBar{}}
	return p, c.with(func(r *reader) (err error) {
		var spans []span
		var notes []string
		first, after := c.partsOf(from, to)
		if p.Outline = after-first > r.partsToRead(); p.Outline {
			spans, notes = r.drawOutline(from, to)
		} else if spans, notes, err = r.drawEvents(ctx, from, to); err != nil {
			return err
		}
		notes = append(r.holeNotes(from, to), notes...)
		spans, threads, omitted := r.completeTracks(spans, from, to)
		if omitted > 0 && p.Outline {
			notes = append(notes, "it leaves out "+human.Plural(omitted, "track"))
		}
		if r.Waits.Noted() {
			bars, _ := threadStates(r.Waits, threads, pictureStates) // bars that are shared are paler, and their times say ≈
			p.States = statesByTrack(&r.Trace, spans, bars)
		}
		p.Timeline, p.WhyNoWaits, p.Caption = toColumns(spans, c.table.rowOf), r.Waits.WhyUnknown(), strings.Join(sentences(notes), " ")
		return nil
	})
}

func (r *reader) partsToRead() int {
	if annotate.HasValues(&r.Trace) {
		return mostPartsReadWithValues
	}
	return mostPartsRead
}

func (r *reader) drawOutline(from, to int64) (spans []span, notes []string) {
	landmarks, complete := r.outline.choose(from, to, pictureSpans)
	var ends []int64 // of the calls around the next
	root := -1
	for _, l := range landmarks {
		if root < 0 || spans[root].stack != l.stack {
			root, ends = len(spans), ends[:0]
			spans = append(spans, span{start: l.start, function: noFunction, flags: flagTrack, stack: l.stack})
		}
		if int(l.depth) > len(ends) || l.depth > 0 && l.end > ends[l.depth-1] {
			continue // its caller is unknown
		}
		ends = append(ends[:l.depth], l.end)
		spans[root].length = max(spans[root].length, l.end-spans[root].start)
		spans = append(spans, span{
			start: l.start, length: l.end - l.start, number: l.number, function: int32(l.function), depth: int32(l.depth) + 1, flags: l.flags | flagUnread,
		})
	}
	if r.NoTime {
		return spans, []string{"an outline: the hatched areas may hold more calls; zoom in for them"}
	}
	return spans, []string{fmt.Sprintf("an outline: the hatched areas may hold messages, and calls shorter than %v; zoom in for them", time.Duration(roundUp(complete)))}
}

func (r *reader) drawEvents(ctx context.Context, from, to int64) (spans []span, notes []string, err error) {
	calls := newTimeline(&r.Trace, pictureSpans)
	calls.countsCalls, calls.from, calls.to = false, from, to
	first, after := r.outline.partsOf(from, to)
	err = r.read(ctx, first, after, func(events []trace.Event) bool {
		if !r.IsCarried() {
			calls.add(events)
			return true
		}
		for i := range events {
			calls.add(events[i : i+1])
			if s := calls.byStack[events[i].Stack]; s != nil {
				s.markUnread(r.NoTime)
			}
		}
		return true
	})
	if err != nil {
		return nil, nil, err
	}
	r.endOpenCalls(calls, after)
	spans, _ = calls.finish()
	r.spellValues(spans)
	if merged, lostMessages := calls.leftOut(spans); calls.threshold > 0 && merged+uint64(lostMessages) > 0 {
		notes = append(notes, "underlined bars merge short calls and their messages; zoom in for each one")
	}
	return spans, append(notes, calls.limitNotes()...), nil
}

// markUnread is for an innermost call that reaches beyond the events that are read.
func (s *stackTrack) markUnread(isCut bool) {
	s.pin()
	s.innermost().flags |= flagUnread
	if isCut {
		s.innermost().flags |= flagCut
	}
}

// endOpenCalls gives the calls that are open before a part the ends that the outline knows.
func (r *reader) endOpenCalls(calls *timeline, part int) {
	known := r.outline.openAt(part)
	for stack, s := range calls.byStack {
		for s != nil && len(s.open) > 1 {
			call, isKnown := known[stackLevel{uint32(stack), uint32(len(s.open) - 2)}]
			end := max(call.end, r.outline.startOf(part), s.last)
			if s.innermost().start > calls.to {
				s.drop(end)
				continue
			}
			s.markUnread(!isKnown)
			s.innermost().flags |= call.flags
			s.end(end, 0)
			s.last = end
		}
	}
}

func (r *reader) spellValues(spans []span) {
	var stack uint32
	for i := range spans {
		s := &spans[i]
		if s.flags&flagTrack != 0 {
			stack = s.stack
		}
		for j := 0; s.raw != nil && j < len(s.raw.values) && s.raw.values[j] != nil; j++ {
			text, isResult := r.values.Text(&trace.Event{Stack: stack, Detail: s.raw.values[j]})
			field := &s.text
			if isResult {
				field = &s.result
			}
			if *field == "" {
				*field = human.Printable(stats.Clip(text, maxText))
			}
		}
	}
}

// completeTracks names the tracks and cuts them to the range. Where stacks are few, it adds those that have no span,
// so that tracks keep their places. It also returns the time that each thread is known to exist.
func (r *reader) completeTracks(spans []span, from, to int64) (all []span, threads []trace.ThreadSpan, omitted int) {
	all = make([]span, 0, len(spans)+mostIdleTracks)
	for index, stack := range r.Stacks {
		root, size := span{start: from, function: noFunction, stack: uint32(index)}, 0
		if len(spans) > 0 && spans[0].stack == root.stack {
			for root, size = spans[0], 1; size < len(spans) && spans[size].depth > 0; {
				size++
			}
		}
		inside := spans[min(1, size):size]
		spans = spans[size:]
		if len(inside) == 0 && len(r.Stacks) > mostIdleTracks {
			omitted++
			continue
		}
		start, end := min(max(from, root.start), to), min(to, root.start+root.length)
		// A track's calls would be those of the parts that were read, and not those of the range.
		root.start, root.length, root.flags, root.calls = start, max(0, end-start), flagTrack|flagUnread, 0
		root.text = stats.StackName(&r.Trace, index)
		if stack.Fiber == 0 && end > start {
			threads = append(threads, trace.ThreadSpan{Thread: stack.Thread, From: time.Duration(start), To: time.Duration(end)})
		}
		all = append(append(all, root), inside...)
	}
	return all, threads, omitted
}
