package selection

import (
	"fmt"
	"slices"

	"cwrap/internal/trace"
)

// noteCalls records that a call has come so far, if there is one among the events.
func (s *Stream) noteCalls(events []trace.Event, reached int) {
	if reached > s.reached && slices.ContainsFunc(events, func(e trace.Event) bool { return e.Kind == trace.Enter }) {
		s.reached = reached
	}
}

func hasCounts(t *trace.Trace) bool {
	return slices.ContainsFunc(t.Counts, func(calls uint64) bool { return calls > 0 })
}

// whyEmpty names the step that lost the last call. It returns "" if a call is left, or may still come.
func (s *Stream) whyEmpty() string {
	switch {
	case s.reached > len(s.stages) || hasCounts(s.Trace) || !s.ended && !s.CountsOnly:
		return ""
	case s.reached > 0:
		return s.stages[s.reached-1].whyEmpty()
	case s.MinTime > 0:
		return fmt.Sprintf("no call took the --min-time %v that it was recorded with", s.MinTime)
	case s.WasPaused:
		return "no call was made while the recording ran"
	case len(Losses(s.Trace)) > 0:
		return "no call is left in the file"
	case s.Filtered:
		return "no call passed the filters that it was recorded with"
	}
	return "no call was recorded"
}
