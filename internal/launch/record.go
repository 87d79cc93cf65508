package launch

import (
	"errors"
	"fmt"
	"io"
	"os"

	"cwrap/internal/reading"
	"cwrap/internal/trace"
	"cwrap/internal/tree"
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
	if sameFile(r.Path, r.Program.Path) {
		return end, fmt.Errorf("the trace would replace the program %s; -o names the trace", r.Path)
	}
	file, err := Create(r.Path, trace.RecordingOptions{Plan: r.Plan})
	if err != nil {
		return end, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	process, err := r.Program.Start(file.Settings(&r.Mode))
	if err != nil {
		return end, err
	}
	var planning error
	if r.Plan != nil {
		planning = file.Follow().ServePlans(process.Done)
	}
	if end, err = process.Wait(); err != nil {
		return end, err
	}
	if !file.Traced() {
		reading.Notify(r.Notices, "nothing was recorded: "+whyUntraced(r.Program))
		return end, nil
	}
	ending := file.AddEnd(end)
	if end.Signal != 0 {
		ending = errors.Join(ending, file.AddWatched(end.PID, file.Age()))
	}
	if ending != nil {
		reading.Notify(r.Notices, fmt.Sprintf("the trace will not say how the program ended: %v", ending))
	}
	if end.Signal != 0 {
		reading.Notify(r.Notices, "the program was killed by "+tree.SignalName(end.Signal))
	}
	return end, errors.Join(planning, Summarise(r.Notices, r.Path, file, &r.Mode, r.Quiet))
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// Summarise tells what has been recorded in a file that the user knows by name. It reads no events.
func Summarise(notices io.Writer, name string, file *File, mode *Mode, quiet bool) error {
	r, size, err := file.Index()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	Warn(notices, &r.Trace, &mode.Rules)
	if !quiet {
		reader, bytes := "replay, report or view", Size(size)
		if mode.Count {
			reader = "report"
		}
		reading.Notify(notices, fmt.Sprintf("wrote %s (%v); read it with cwrap %s", name, &bytes, reader))
	}
	return nil
}
