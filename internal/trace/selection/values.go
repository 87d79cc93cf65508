package selection

import (
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
)

// speller turns captured values into the messages that CWRAP_PARAMS and CWRAP_RESULT would have written.
type speller struct {
	values *annotate.Values
	stated map[uint32]bool // the stacks whose last event was a CWRAP_RESULT, which stands
}

func newSpeller(t *trace.Trace) *speller {
	return &speller{values: annotate.NewValues(t), stated: map[uint32]bool{}}
}

func (s *speller) apply(events []trace.Event, _ bool) []trace.Event {
	kept := events[:0]
	for i := range events {
		e := &events[i]
		if e.Kind == trace.Values && !s.spell(e) {
			continue
		}
		if e.Kind == trace.Message && e.Detail.Message == trace.Result {
			s.stated[e.Stack] = true
		} else {
			delete(s.stated, e.Stack)
		}
		kept = append(kept, *e)
	}
	return kept
}

// spell reports whether the event has anything to show.
func (s *speller) spell(e *trace.Event) bool {
	text, isResult := s.values.Text(e)
	e.Kind = trace.Message
	e.Detail = &trace.Detail{Message: trace.Params, Text: text}
	if isResult {
		e.Detail.Message = trace.Result
	}
	return text != "" && (!isResult || !s.stated[e.Stack])
}
