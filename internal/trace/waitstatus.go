package trace

import (
	"cmp"
	"fmt"
	"syscall"

	"cwrap/internal/format/wire"
)

// WaitStatus says whether a recording's waits were noted.
type WaitStatus struct {
	Code  uint32        // wire.WaitsNoted and the like; 0 if nothing tried
	Error syscall.Errno // with wire.WaitsRefused and wire.WaitsNoMemory
}

// WhyUnknown says why the trace has no waits, or else why those that were asked for and unknown were so, or is "".
func (w *Waits) WhyUnknown() string {
	const none = "waits are unknown, because "
	switch status := w.status; {
	case w.reader.NoTime || w.reader.CountsOnly:
		return none + "the trace has no times"
	case status.Code == 0:
		return none + "the trace was made by an earlier release, or without cwrap record or attach"
	case status.Code == wire.WaitsOff:
		return none + "the trace was recorded with --no-waits"
	case status.Code == wire.WaitsForbidden:
		return none + "a seccomp filter forbade cwrap to call perf_event_open"
	case status.Code == wire.WaitsNoMemory:
		return fmt.Sprintf("%scwrap could not lock memory for the kernel's events (%v); raise ulimit -l", none, status.Error)
	case status.Error == syscall.EACCES || status.Error == syscall.EPERM:
		return fmt.Sprintf("%sperf_event_open was refused (%v); it needs sysctl kernel.perf_event_paranoid=2 or CAP_PERFMON, "+
			"and in a container a seccomp profile that allows it", none, status.Error)
	case status.Code != wire.WaitsNoted:
		return fmt.Sprintf("%sperf_event_open failed (%v)", none, status.Error)
	case w.missed != "":
		return "some waits are unknown, because " + w.missed
	}
	return ""
}

func (w *Waits) noteMiss(thread uint32, tick uint64) {
	w.missed = cmp.Or(w.missed, w.whyMissing(thread, tick))
}

func (w *Waits) whyMissing(thread uint32, tick uint64) string {
	index := w.periodAt(tick)
	switch {
	case index == len(w.periods):
		return "the program ran on after cwrap had last noted them"
	case tick < w.periods[index].from && w.reader.Flight:
		return "the flight recorder overwrote them"
	case tick < w.periods[index].from:
		return "the trace lacks a part of them"
	case w.lost:
		return "threads switched faster than cwrap could read the kernel's events"
	case w.idOf(thread).Namespace != w.reader.homeNamespace:
		return "a thread in another pid namespace ended before cwrap could identify it"
	}
	return "the kernel did not report on a thread, as for a set-user-ID program or one that cwrap did not start"
}
