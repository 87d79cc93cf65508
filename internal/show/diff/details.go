package diff

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// A place names a call by its stack and its position there.
type place struct {
	stack    int
	position uint64
}

// A detail is what the store leaves out so that equal calls can be shared.
type detail struct {
	place
	number            uint64
	arguments, result string
	depth             uint32
}

// wantedCalls follows one stack to the calls whose details are shown.
type wantedCalls struct {
	position uint64
	ahead    []*detail
	open     []*detail
}

// wantedDetails lists the calls of one side that the differences show.
func wantedDetails(differences []*difference, s side) map[place]*detail {
	details := map[place]*detail{}
	for _, d := range differences {
		for _, l := range d.lines {
			if l.kind == callLine && l.function != messageKey && l.in[s] {
				at := place{d.stacks[s].id, l.position[s]}
				details[at] = &detail{place: at}
			}
		}
	}
	return details
}

// fillDetails reads a trace again, as far as it has to.
func fillDetails(stream *selection.Stream, details map[place]*detail, hasMessages bool) error {
	var stacks []wantedCalls
	for _, d := range details {
		stacks = stats.Extend(stacks, d.stack+1)
		stacks[d.stack].ahead = append(stacks[d.stack].ahead, d)
	}
	for _, w := range stacks {
		slices.SortFunc(w.ahead, func(a, b *detail) int { return cmp.Compare(a.position, b.position) })
	}
	for missing := len(details); missing > 0; {
		events, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return errors.New(stream.Path + " changed while it was being compared")
		} else if err != nil {
			return err
		}
		for i := range events {
			if e := &events[i]; int(e.Stack) < len(stacks) && stacks[e.Stack].follow(e, hasMessages) {
				missing--
			}
		}
	}
	return nil
}

// follow reports whether an event completes a detail. Where there may be a result, only the call's end does.
func (w *wantedCalls) follow(e *trace.Event, hasMessages bool) bool {
	if e.Kind == trace.Enter {
		w.position++
		if len(w.ahead) == 0 || w.ahead[0].position != w.position {
			return false
		}
		d := w.ahead[0]
		w.ahead, d.number, d.depth = w.ahead[1:], e.Number, e.Depth
		if hasMessages {
			w.open = append(w.open, d)
		}
		return !hasMessages
	}
	if len(w.open) == 0 {
		return false
	}
	d := w.open[len(w.open)-1]
	switch {
	case e.Kind == trace.Exit && e.Depth == d.depth:
		w.open = w.open[:len(w.open)-1]
		return true
	case e.Kind != trace.Message || e.Depth != d.depth+1:
	case e.Detail.Message == trace.Params:
		d.arguments = cmp.Or(d.arguments, e.Detail.Text)
	case e.Detail.Message == trace.Result:
		d.result = cmp.Or(d.result, e.Detail.Text)
	}
	return false
}
