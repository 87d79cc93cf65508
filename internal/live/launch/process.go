package launch

import (
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"

	"cwrap/internal/trace"
)

// Process is a running program.
type Process struct {
	// Done is closed when the program has ended.
	Done chan struct{}
	end  trace.End
	err  error
}

// Start runs the program with the file open, and passes signals on to it until it ends.
// Settings change its environment; an empty value takes the variable out.
func (p Program) Start(file *File, settings map[string]string) (*Process, error) {
	relay := newRelay()
	inherited, release := file.handOver()
	settings["CWRAP_RECORD_INHERITED"] = inherited
	child, err := os.StartProcess(p.Path, p.Args, &os.ProcAttr{Env: environment(settings), Files: p.descriptors})
	release()
	if err != nil {
		relay.stopSentinel()
		return nil, p.explainStart(err)
	}
	process := &Process{Done: make(chan struct{}), end: trace.End{PID: child.Pid}}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		process.reap(child)
	}()
	go func() {
		defer close(process.Done)
		relay.run(child, ended)
	}()
	return process, nil
}

func (p *Process) reap(child *os.Process) {
	state, err := child.Wait()
	p.err = err
	if err != nil {
		return
	}
	if status := state.Sys().(syscall.WaitStatus); status.Signaled() {
		p.end.Signal = int(status.Signal())
	} else {
		p.end.Status = status.ExitStatus()
	}
}

// Wait returns how the program ended.
func (p *Process) Wait() (trace.End, error) {
	<-p.Done
	return p.end, p.err
}

// ExitStatus returns the status that a shell would report.
func ExitStatus(end trace.End) int {
	if end.Signal != 0 {
		return 128 + end.Signal
	}
	return end.Status
}

func environment(settings map[string]string) []string {
	env := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		_, replaced := settings[name]
		return replaced
	})
	return append(env, Assignments(settings)...)
}

// Assignments returns NAME=VALUE for each setting that has a value.
func Assignments(settings map[string]string) []string {
	var assignments []string
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if settings[name] != "" {
			assignments = append(assignments, name+"="+settings[name])
		}
	}
	return assignments
}
