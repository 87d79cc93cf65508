package launch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/terminal"
	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
	"cwrap/internal/trace/selection"
)

// Run describes a run whose tree is printed live.
type Run struct {
	Program     Program
	Rules       filter.Rules
	Break       Breakpoint
	GDB         bool
	Timed       bool // durations are shown, so the program must not wait for its lines to be printed
	TreeOptions TreeOptions
	Plan        func(*trace.Trace, *trace.Module) []byte // see trace.RecordingOptions
	Output      *os.File
	Notices     io.Writer
}

// untracedDelay is how long a program that is not instrumented itself gets to load or start something that is.
const untracedDelay = 2 * time.Second

// Do runs the program to its end.
func (r *Run) Do() (end trace.End, err error) {
	command := r.Program
	if r.GDB {
		if command, err = command.UnderGDB(); err != nil {
			return end, err
		}
		if terminal.IsTerminal(os.Stderr) && !terminal.IsTerminal(os.Stdout) {
			terminal.Notify(r.Notices, "gdb's prompt and answers go to standard output, which is redirected")
		}
	}
	following := trace.RecordingOptions{Follow: true, Lockstep: !r.Timed && sharesDestination(r.Output), Plan: r.Plan}
	following.Match = Matcher(r.patterns())
	file, err := CreateTemporary(Options{RecordingOptions: following})
	if err != nil {
		return end, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	settings := file.Settings(&Mode{Rules: r.Rules})
	if r.Break.Pattern != "" {
		settings["CWRAP_BREAK"] = r.Break.String()
	}
	process, err := command.Start(file, settings)
	if err != nil {
		return end, err
	}
	live := NewLiveTree(file, r.Output, r.TreeOptions)
	started := time.Now()
	told := false
	printing := live.Print(process.Done, func(error) {
		if !told && !r.GDB && !file.Traced() && time.Since(started) > untracedDelay {
			told = true
			explainUntraced(r.Notices, "nothing is traced so far", r.Program)
		}
	})
	end, err = process.Wait()
	if file.Traced() {
		r.reportEnd(live, &end)
		if file.HasWriter() {
			terminal.Notify(r.Notices, "a traced process lives on, and its later calls are not shown; cwrap record keeps them")
		}
	} else if !told {
		explainUntraced(r.Notices, "nothing was traced", r.Program)
	}
	return end, errors.Join(err, printing)
}

func (r *Run) patterns() []string { return append(r.Rules.FunctionPatterns(), r.Break.Pattern) }

func (r *Run) reportEnd(live *LiveTree, end *trace.End) {
	if r.Break.Pattern != "" {
		if warning := filter.Unmatched("break", r.Break.Pattern, selection.Candidates(&live.Trace)); warning != "" {
			terminal.Notify(r.Notices, warning)
		}
	}
	warnOfLostFollower(r.Notices, &live.Trace)
	WarnOfOldMatching(r.Notices, &live.Trace, r.patterns())
	warn(r.Notices, &live.Trace, &r.Rules, gaps.OfRun(&live.Trace, r.Program.Path))
	live.Printer.ReportKill(r.Notices, end, !r.Rules.OnlyLimits())
}

// sharesDestination reports whether the program's standard output or error ends up where out does.
func sharesDestination(out *os.File) bool {
	info, err := out.Stat()
	if null, _ := os.Stat(os.DevNull); err != nil || os.SameFile(info, null) {
		return false
	}
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if other, err := stream.Stat(); err == nil && os.SameFile(info, other) {
			return true
		}
	}
	return false
}

// CreateOutput opens the file that a program's tree goes to. It stays open until cwrap ends.
func CreateOutput(path string, program Program) (*os.File, error) {
	switch {
	case path == "-" || path == "/dev/stdout":
		return os.Stdout, nil
	case path == "/dev/stderr":
		return os.Stderr, nil
	case proc.SameFile(path, program.Path):
		return nil, fmt.Errorf("the tree would replace the program %s; -o names a file for the tree", path)
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
}
