package selection

import (
	"fmt"
	"slices"
	"strings"

	"cwrap/internal/base/naming"
	"cwrap/internal/format/packedname"
	"cwrap/internal/trace"
)

// Candidates returns the functions that a pattern could match.
func Candidates(t *trace.Trace) *naming.Set { return trace.NameSet(t.Functions[1:]) }

// Losses says what the program did that is not in the trace, as far as that has been read.
func Losses(t *trace.Trace) []string {
	var losses []string
	for _, d := range t.Damage {
		losses = append(losses, fmt.Sprintf("damaged %v; all that is readable was used", d))
	}
	if more := t.Damaged - len(t.Damage); more > 0 {
		losses = append(losses, fmt.Sprintf("damaged in %d more places", more))
	}
	if t.Stopped || t.Lost > 0 {
		losses = append(losses, "recording stopped because the file could not grow; "+lostEvents(t.Lost))
	}
	for _, reason := range t.EndedEarly {
		losses = append(losses, "recording stopped because "+reason+"; "+lostEvents(0))
	}
	if t.Growing && !t.Unfinished {
		losses = append(losses, "a traced process is still running, and will add more calls")
	}
	if t.Unfinished {
		losses = append(losses, "the recording is not finished: cwrap is still at it, was killed, or could not write; its end may be missing")
	}
	if t.Overwritten > 0 {
		losses = append(losses, fmt.Sprintf("the flight recorder overwrote the oldest %d events", t.Overwritten))
	}
	losses = append(losses, omissions(t)...)
	if slices.ContainsFunc(t.Functions, func(f trace.Function) bool { return packedname.IsStandIn(f.Symbol) }) {
		losses = append(losses, "the runtime of an earlier cwrap could not read some names, which start with ?: patterns miss those functions, "+
			"and each module counts their calls apart; link the program again with this cwrap")
	}
	if names := limited(t); names != "" {
		losses = append(losses, "the call limit hid later calls of "+names+"; --limit 0 lifts it")
	}
	return losses
}

// lostEvents words a count that the writers bring up to date only now and then, and not at all when they are killed.
func lostEvents(counted uint64) string {
	if counted == 0 {
		return "an unknown number of events were lost"
	}
	return fmt.Sprintf("at least %d events were lost", counted)
}

func limited(t *trace.Trace) string {
	const maxNamed = 4
	var names []string
	for i, f := range t.Functions {
		if f.Limited {
			names = append(names, t.Names().Name(i).Text)
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	if len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more functions", strings.Join(names[:maxNamed-1], ", "), len(names)-maxNamed+1)
	}
	return strings.Join(names, ", ")
}
