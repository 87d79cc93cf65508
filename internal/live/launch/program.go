// Package launch starts programs that record, and deals with their trace files: the work behind
// `cwrap run` and `cwrap record`.
package launch

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"cwrap/internal/trace"
)

// StartError says that a program could not be started. Status is what a shell would return.
type StartError struct {
	Status int
	reason string
}

func (e *StartError) Error() string { return e.reason }

// Program is a command line that has been found.
type Program struct {
	Path string
	Args []string // with the name first
}

// Find looks a command up as a shell would.
func Find(args []string) (Program, error) {
	path, err := exec.LookPath(args[0])
	if err != nil && !errors.Is(err, exec.ErrDot) {
		return Program{}, startError(args[0], err)
	}
	return Program{Path: path, Args: args}, nil
}

func startError(name string, err error) error {
	const cannotExecute, notFound = 126, 127
	if errors.Is(err, exec.ErrNotFound) {
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
			return &StartError{notFound, fmt.Sprintf("%s is not on PATH; did you mean ./%[1]s?", name)}
		}
		return &StartError{notFound, name + ": command not found"}
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	status := cannotExecute
	if errors.Is(err, fs.ErrNotExist) {
		status = notFound
	}
	return &StartError{status, fmt.Sprintf("cannot run %s: %v", name, err)}
}

// UnderGDB returns a command line that runs the program in gdb.
func (p Program) UnderGDB() (Program, error) {
	gdb, err := Find(append([]string{"gdb", "-quiet", "-return-child-result", "-ex", "run", "--args", p.Path}, p.Args[1:]...))
	if err != nil {
		return gdb, errors.New("--gdb needs gdb, which is not on PATH")
	}
	return gdb, nil
}

// Process is a running program.
type Process struct {
	// Done is closed when the program has ended.
	Done chan struct{}
	end  trace.End
	err  error
}

// Start runs the program on cwrap's own standard streams, and passes signals on to it until it ends.
// Settings change its environment; an empty value takes the variable out.
func (p Program) Start(settings map[string]string) (*Process, error) {
	relay := newRelay()
	child, err := os.StartProcess(p.Path, p.Args, &os.ProcAttr{Env: environment(settings), Files: []*os.File{os.Stdin, os.Stdout, os.Stderr}})
	if err != nil {
		relay.dismissWitness()
		return nil, startError(p.Args[0], err)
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
