package selection

import (
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
)

// valueFormatter turns captured values into the messages that CWRAP_PARAMS and CWRAP_RESULT would have written.
type valueFormatter struct {
	values *annotate.Values
	stated map[uint32]bool // the stacks whose last event was a CWRAP_RESULT, which stands
}

func newValueFormatter(t *trace.Trace) *valueFormatter {
	return &valueFormatter{values: annotate.NewValues(t), stated: map[uint32]bool{}}
}

func (f *valueFormatter) apply(events []trace.Event) []trace.Event {
	kept := events[:0]
	for i := range events {
		e := &events[i]
		if e.Kind == trace.Values && !f.format(e) {
			continue
		}
		if e.Kind == trace.Message && e.Detail.Message == trace.Result {
			f.stated[e.Stack] = true
		} else {
			delete(f.stated, e.Stack)
		}
		kept = append(kept, *e)
	}
	return kept
}

// format reports whether the event has anything to show.
func (f *valueFormatter) format(e *trace.Event) bool {
	text, isResult := f.values.Text(e)
	e.Kind = trace.Message
	e.Detail = &trace.Detail{Message: trace.Params, Text: text, IsCaptured: true}
	if isResult {
		e.Detail.Message = trace.Result
	}
	return text != "" && (!isResult || !f.stated[e.Stack])
}
