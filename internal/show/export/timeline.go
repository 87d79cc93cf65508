package export

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// An annotation is a fact about a call that a timeline shows when the call is selected.
type annotation struct{ name, value string }

// A timelineEncoder appends the parts of a timeline to a buffer. Each stack is a track.
type timelineEncoder interface {
	start(out []byte) []byte
	// track is called before a track's first event, and again at the end if its thread has got a name since.
	track(out []byte, stack int) []byte
	begin(out []byte, e *trace.Event) []byte
	end(out []byte, e *trace.Event, annotations []annotation) []byte
	instant(out []byte, e *trace.Event, text string) []byte
	finish(out []byte) []byte
}

// A stateEncoder is a timelineEncoder that also shows when threads were not running, after all the calls.
type stateEncoder interface {
	state(out []byte, s trace.Stretch) []byte
}

// timelineRules say what a format's readers can take.
type timelineRules struct {
	leastStep time.Duration // between two events of a track
	levels    int           // of calls; deeper ones are left out
}

type timelineTrack struct {
	name     string // as last described; "" before that
	open     []annotatedCall
	earliest time.Duration // for its next event
	leftOut  uint64        // calls inside the innermost open one that are too deep
}

type annotatedCall struct {
	start             time.Duration
	number            uint64
	arguments, result string
}

type timeline struct {
	timelineRules
	trace       *trace.Trace
	encoder     timelineEncoder
	tracks      []timelineTrack
	out         []byte
	steps       time.Duration // stands in for the clock of a trace without times
	annotations []annotation
	leftOut     uint64 // calls that are too deep
}

// flushSize bounds the buffer, since the batch that ends a deep stack can have millions of events.
const flushSize = 64 << 10

func writeTimeline(w io.Writer, stream *selection.Stream, encoder timelineEncoder, rules timelineRules) (notes []string, err error) {
	if stream.CountsOnly {
		return nil, fmt.Errorf("%s was recorded with --count, so it has no timeline; pprof, folded and dot can show its counts", stream.Path)
	}
	if stream.NoTime {
		notes = append(notes, stream.Path+" has no times, so each event is drawn one microsecond after the last")
	}
	t := &timeline{timelineRules: rules, trace: stream.Trace, encoder: encoder, out: encoder.start(nil)}
	var spans stats.ThreadSpans
	err = stats.EachBatch(stream, func(events []trace.Event) error {
		spans.Add(events)
		t.tracks = stats.Extend(t.tracks, len(stream.Stacks))
		for i := range events {
			if t.add(&events[i]); len(t.out) >= flushSize {
				if _, err := w.Write(t.out); err != nil {
					return err
				}
				t.out = t.out[:0]
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for stack, track := range t.tracks {
		if track.name != "" && track.name != stats.StackName(t.trace, stack) {
			t.out = encoder.track(t.out, stack)
		}
	}
	if err := t.writeStates(w, spans.All()); err != nil {
		return nil, err
	}
	if t.leftOut > 0 {
		notes = append(notes, fmt.Sprintf("this format shows only %d levels, which leaves out %s and any messages there; "+
			"their time counts as their callers' own, and --format chrome has them all", t.levels, human.Plural(t.leftOut, "deeper call")))
	}
	_, err = w.Write(encoder.finish(t.out))
	return notes, err
}

func (t *timeline) writeStates(w io.Writer, spans []trace.ThreadSpan) (err error) {
	encoder, showsStates := t.encoder.(stateEncoder)
	if !showsStates || !t.trace.Waits.Noted() {
		return nil
	}
	t.trace.Waits.Stretches(spans, func(s trace.Stretch) {
		if err != nil {
			return
		}
		if t.out = encoder.state(t.out, s); len(t.out) >= flushSize {
			_, err = w.Write(t.out)
			t.out = t.out[:0]
		}
	})
	return err
}

func (t *timeline) add(e *trace.Event) {
	track := &t.tracks[e.Stack]
	if track.name == "" {
		track.name = stats.StackName(t.trace, int(e.Stack))
		t.out = t.encoder.track(t.out, int(e.Stack))
	}
	if t.isTooDeep(e) {
		if e.Kind == trace.Enter {
			track.leftOut++
			t.leftOut++
		}
		return
	}
	if t.trace.NoTime {
		t.steps += time.Microsecond
		e.Time = t.steps
	}
	e.Time = max(track.earliest, e.Time)
	innermost := len(track.open) - 1
	switch e.Kind {
	case trace.Enter:
		track.open = append(track.open, annotatedCall{start: e.Time, number: e.Number})
		t.out = t.encoder.begin(t.out, e)
	case trace.Exit:
		e.Duration = e.Time - track.open[innermost].start
		t.out = t.encoder.end(t.out, e, t.annotate(track.open[innermost], e, track.leftOut))
		track.open, track.leftOut = track.open[:innermost], 0
	case trace.Gap:
		t.out = t.encoder.instant(t.out, e, "("+e.GapText()+")")
	case trace.Message:
		text := human.Printable(e.Detail.Text)
		switch {
		case innermost >= 0 && e.Detail.Message == trace.Params && track.open[innermost].arguments == "":
			track.open[innermost].arguments = text
			return
		case innermost >= 0 && e.Detail.Message == trace.Result && track.open[innermost].result == "":
			track.open[innermost].result = text
			return
		default:
			t.out = t.encoder.instant(t.out, e, text)
		}
	}
	track.earliest = e.Time + t.leastStep
}

// isTooDeep reports whether an event is, or is inside, a call that is left out.
func (t *timeline) isTooDeep(e *trace.Event) bool {
	if e.Kind == trace.Enter || e.Kind == trace.Exit {
		return int(e.Depth) >= t.levels
	}
	return int(e.Depth) > t.levels
}

func (t *timeline) annotate(call annotatedCall, exit *trace.Event, leftOut uint64) []annotation {
	flags := exit.Flags
	t.annotations = t.annotations[:0]
	add := func(wanted bool, name, value string) {
		if wanted {
			t.annotations = append(t.annotations, annotation{name, value})
		}
	}
	add(call.number != 0, "call", strconv.FormatUint(call.number, 10))
	add(call.arguments != "", "arguments", call.arguments)
	add(call.result != "", "result", call.result)
	add(flags&trace.NoStart != 0, "start", "not recorded")
	add(flags&trace.NoEnd != 0, "end", "not recorded")
	add(flags&trace.Unwound != 0, "end", "unwound")
	if flags&trace.Thrown != 0 {
		add(true, "exception", human.Printable(t.trace.Exception(exit)))
	}
	add(leftOut > 0, "deeper calls left out", strconv.FormatUint(leftOut, 10))
	return t.annotations
}
