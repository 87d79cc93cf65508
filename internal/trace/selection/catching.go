package selection

import (
	"fmt"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// WhySnapshot says what set off a snapshot, in words that can follow a colon.
func WhySnapshot(t *trace.Trace) string {
	s := t.Snapshot
	where := fmt.Sprintf("in thread %d, at %.6fs", s.TID, s.Time.Seconds()) // exact enough for --since
	if s.Func == 0 {
		return fmt.Sprintf("CWRAP_SNAPSHOT(%q) %s", s.Why, where)
	}
	why := fmt.Sprintf("%s #%d took %s, and ended %s", t.Names().Name(int(s.Func)).Text, s.Call, human.Time(s.Duration), where)
	if s.LacksStart {
		why += "; some of what happened early in that call was overwritten, so raise --last"
	}
	return why
}

// Remarks says why a trace was saved, and which of the program's requests had no effect on it.
func Remarks(t *trace.Trace) (remarks []string) {
	if t.Snapshot != nil {
		remarks = append(remarks, fmt.Sprintf("snapshot %d: %s", t.Snapshot.Number, WhySnapshot(t)))
	}
	if t.SnapshotsAsked > 0 && t.MostSnapshots == 0 {
		remarks = append(remarks, "CWRAP_SNAPSHOT saved no file; that needs cwrap record or attach with --last, and with times")
	}
	if t.LevelsIgnored {
		remarks = append(remarks, "the program's requests of the text log, such as cwrap_log_verbosity_set, were ignored; "+
			"CWRAP_START() and CWRAP_STOP() switch a recording")
	}
	return remarks
}

// omissions says which calls a recording left out as it ran.
func omissions(t *trace.Trace) (omitted []string) {
	if t.MinTime > 0 {
		omitted = append(omitted, fmt.Sprintf("filtered by --min-time %v while recording: counts and totals leave out shorter calls, "+
			"whose time counts as their callers' own", t.MinTime))
	}
	if t.WasPaused {
		omitted = append(omitted, "the recording was paused at times: calls made then are missing, and those open across a pause are cut there; "+
			"CWRAP_START() resumes it, but a thread is missing until it next begins or ends a call")
	}
	return omitted
}
