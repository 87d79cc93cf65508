package launch

import (
	"errors"
	"fmt"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/proc"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
)

// Record describes a run whose trace is kept.
type Record struct {
	Recorder
	Program Program
}

// Do runs the program to its end.
func (r *Record) Do() (end trace.End, err error) {
	if proc.SameFile(r.Path, r.Program.Path) {
		return end, fmt.Errorf("the trace would replace the program %s; -o names the trace", r.Path)
	}
	file, err := Create(r.Path, Options{RecordingOptions: trace.RecordingOptions{Plan: r.Plan, Match: Matcher(r.Mode.Patterns())}})
	if err != nil {
		return end, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	companions, err := r.Accompany(file, 0)
	if err != nil {
		return end, err
	}
	process, err := r.Program.Start(file, file.Settings(&r.Mode))
	if err != nil {
		return end, errors.Join(err, companions.Stop())
	}
	companions.Started(process.end.PID)
	end, err = process.Wait()
	accompanying := companions.Stop()
	defer func() { err = errors.Join(err, accompanying) }()
	if err != nil {
		return end, err
	}
	if !file.Traced() {
		explainUntraced(r.Notices, "nothing was recorded", r.Program)
		return end, nil
	}
	ending := file.AddEnd(end)
	if end.Signal != 0 && ending == nil {
		ending = file.AddWatched(end.PID, file.Age())
	}
	if ending != nil {
		terminal.Notify(r.Notices, fmt.Sprintf("the trace will not say how the program ended: %v", ending))
	}
	if end.Signal != 0 {
		terminal.Notify(r.Notices, "the program was killed by "+tree.SignalName(end.Signal))
	}
	if cause := tree.PossibleCause(end.Signal); cause != "" {
		terminal.Notify(r.Notices, cause)
	}
	if r.Plan != nil {
		warnIfWithoutEvents(r.Notices, file)
	}
	findGaps := func(t *trace.Trace) []trace.BuildGap { return gaps.OfRun(t, r.Program.Path) }
	return end, r.summarise(file, findGaps)
}

// Summarise adds an attached process's gaps to a file that the user knows by name, and tells what has been recorded
// in it. It reads no events.
func (r *Recorder) Summarise(file *File, pid int) error {
	return r.summarise(file, func(t *trace.Trace) []trace.BuildGap { return gapsOfAttached(t, pid) })
}

func (r *Recorder) summarise(file *File, findGaps func(*trace.Trace) []trace.BuildGap) error {
	index, err := file.Index()
	if err != nil {
		return fmt.Errorf("%s: %w", r.Path, err)
	}
	found := findGaps(&index.Trace)
	if err := file.AddGaps(found); err != nil && len(found) > 0 {
		terminal.Notify(r.Notices, fmt.Sprintf("the trace will not say what is not traced: %v", err))
	}
	r.Mode.warnOfCatching(r.Notices, &index.Trace)
	WarnOfOldMatching(r.Notices, &index.Trace, r.Mode.Patterns())
	warn(r.Notices, &index.Trace, &r.Mode.Rules, found)
	if path, size := r.finish(file); path != "" && !r.Quiet {
		bytes := Size(size)
		reader := "replay, report or view"
		if r.Mode.Count {
			reader = "report"
		}
		terminal.Notify(r.Notices, fmt.Sprintf("wrote %s (%v); read it with cwrap %s", path, &bytes, reader))
	}
	return nil
}
