package launch

import (
	"errors"
	"fmt"
	"io"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/proc"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
)

// Record describes a run whose trace is kept.
type Record struct {
	Program Program
	Mode    Mode
	Path    string
	Plan    func(*trace.Trace, *trace.Module) []byte // see trace.RecordingOptions
	Quiet   bool                                     // say nothing but warnings
	Notices io.Writer
}

// Do runs the program to its end.
func (r *Record) Do() (end trace.End, err error) {
	if proc.SameFile(r.Path, r.Program.Path) {
		return end, fmt.Errorf("the trace would replace the program %s; -o names the trace", r.Path)
	}
	file, err := Create(r.Path, Options{RecordingOptions: trace.RecordingOptions{Plan: r.Plan}})
	if err != nil {
		return end, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	process, err := r.Program.Start(file, file.Settings(&r.Mode))
	if err != nil {
		return end, err
	}
	if r.Plan != nil {
		if err := file.Follow().ServePlans(process.Done); err != nil {
			terminal.Notify(r.Notices, fmt.Sprintf("code that is loaded from now on has no arguments or lines: %v", err))
		}
	}
	if end, err = process.Wait(); err != nil {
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
	return end, summarise(r.Notices, r.Path, file, &r.Mode, r.Quiet, findGaps)
}

// Summarise adds an attached process's gaps to a file that the user knows by name, and tells what has been recorded
// in it. It reads no events.
func Summarise(notices io.Writer, name string, file *File, mode *Mode, pid int) error {
	return summarise(notices, name, file, mode, false, func(t *trace.Trace) []trace.BuildGap { return gapsOfAttached(t, pid) })
}

func summarise(notices io.Writer, name string, file *File, mode *Mode, quiet bool, findGaps func(*trace.Trace) []trace.BuildGap) error {
	r, err := file.Index()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	found := findGaps(&r.Trace)
	if err := file.AddGaps(found); err != nil && len(found) > 0 {
		terminal.Notify(notices, fmt.Sprintf("the trace will not say what is not traced: %v", err))
	}
	warn(notices, &r.Trace, &mode.Rules, found)
	if !quiet {
		reader := "replay, report or view"
		bytes := Size(file.Size())
		if mode.Count {
			reader = "report"
		}
		terminal.Notify(notices, fmt.Sprintf("wrote %s (%v); read it with cwrap %s", name, &bytes, reader))
	}
	return nil
}
