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

type timelineTrack struct {
	name string // as last described; "" before that
	open []annotatedCall
}

type annotatedCall struct {
	number            uint64
	arguments, result string
}

type timeline struct {
	trace       *trace.Trace
	encoder     timelineEncoder
	tracks      []timelineTrack
	out         []byte
	steps       time.Duration // stands in for the clock of a trace without times
	annotations []annotation
}

func writeTimeline(w io.Writer, stream *selection.Stream, encoder timelineEncoder) (notes []string, err error) {
	if stream.CountsOnly {
		return nil, fmt.Errorf("%s was recorded with --count, so it has no timeline; pprof, folded and dot can show its counts", stream.Path)
	}
	if stream.NoTime {
		notes = append(notes, stream.Path+" has no times, so each event is drawn one microsecond after the last")
	}
	t := &timeline{trace: stream.Trace, encoder: encoder, out: encoder.start(nil)}
	err = stats.EachBatch(stream, func(events []trace.Event) error {
		t.tracks = stats.Extend(t.tracks, len(stream.Stacks))
		for i := range events {
			t.add(&events[i])
		}
		_, err := w.Write(t.out)
		t.out = t.out[:0]
		return err
	})
	if err != nil {
		return nil, err
	}
	for stack, track := range t.tracks {
		if track.name != "" && track.name != stats.StackName(t.trace, stack) {
			t.out = encoder.track(t.out, stack)
		}
	}
	_, err = w.Write(encoder.finish(t.out))
	return notes, err
}

func (t *timeline) add(e *trace.Event) {
	track := &t.tracks[e.Stack]
	if track.name == "" {
		track.name = stats.StackName(t.trace, int(e.Stack))
		t.out = t.encoder.track(t.out, int(e.Stack))
	}
	if t.trace.NoTime {
		t.steps += time.Microsecond
		e.Time = t.steps
	}
	e.Time = max(0, e.Time)
	innermost := len(track.open) - 1
	switch e.Kind {
	case trace.Enter:
		track.open = append(track.open, annotatedCall{number: e.Number})
		t.out = t.encoder.begin(t.out, e)
	case trace.Exit:
		t.out = t.encoder.end(t.out, e, t.annotate(track.open[innermost], e.Flags))
		track.open = track.open[:innermost]
	case trace.Gap:
		t.out = t.encoder.instant(t.out, e, "(events are missing here)")
	case trace.Message:
		text := human.Printable(e.Detail.Text)
		switch {
		case innermost >= 0 && e.Detail.Message == trace.Params && track.open[innermost].arguments == "":
			track.open[innermost].arguments = text
		case innermost >= 0 && e.Detail.Message == trace.Result && track.open[innermost].result == "":
			track.open[innermost].result = text
		default:
			t.out = t.encoder.instant(t.out, e, text)
		}
	}
}

func (t *timeline) annotate(call annotatedCall, flags trace.Flags) []annotation {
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
	return t.annotations
}
