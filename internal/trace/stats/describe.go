package stats

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// CommandLine returns a process's arguments as one printable line.
func CommandLine(p *trace.Process) string {
	args := slices.Clone(p.Args)
	for i, arg := range args {
		if arg == "" || strings.ContainsAny(arg, " \t\"'") {
			args[i] = strconv.Quote(arg)
		}
	}
	return Clip(human.Printable(strings.Join(args, " ")), 200)
}

// Command returns the command line that a trace began with.
func Command(t *trace.Trace) string {
	if len(t.Processes) == 0 {
		return "(no process)"
	}
	return CommandLine(t.Processes[0])
}

// Outcome says how a program ended.
func Outcome(end *trace.End) string {
	if end.Signal == 0 {
		return fmt.Sprint("exit status ", end.Status)
	}
	return "killed by " + cmp.Or(unix.SignalName(unix.Signal(end.Signal)), fmt.Sprint("signal ", end.Signal))
}

// Clip shortens text to about limit bytes, and shows that it did.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "..."
}

// StackName names a stack by its thread, as --thread does, and by its fiber and process where that matters.
func StackName(t *trace.Trace, index int) string {
	stack := t.Stacks[index]
	name := fmt.Sprintf("T%d", stack.Thread+1)
	if thread := t.Threads[stack.Thread]; thread.Name != "" {
		name += " " + human.Printable(thread.Name)
	}
	if stack.Fiber != 0 {
		name += fmt.Sprintf(", fiber C%d", stack.Fiber)
	}
	if len(t.Processes) > 1 {
		name += fmt.Sprintf(", pid %d", stack.Process.PID)
	}
	return name
}

// Caveats says how the way a trace was recorded limits what can be learnt from it.
func Caveats(t *trace.Trace) (notes []string) {
	if t.Filtered {
		notes = append(notes, "filters were applied while recording, so some calls are missing, and their time counts as their callers' own")
	}
	return notes
}
