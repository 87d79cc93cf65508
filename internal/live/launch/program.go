// Package launch starts programs that record, and deals with their trace files: the work behind
// `cwrap run` and `cwrap record`.
package launch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"syscall"

	"cwrap/internal/binary/loader"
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

	descriptors []*os.File // from 0 on
}

// Find looks a command up as a shell would.
func Find(args []string) (Program, error) {
	path, err := exec.LookPath(args[0])
	if err != nil && !errors.Is(err, exec.ErrDot) {
		return Program{}, startError(args[0], err)
	}
	return Program{Path: path, Args: args, descriptors: []*os.File{os.Stdin, os.Stdout, os.Stderr}}, nil
}

// explainStart says what to do with a program of another processor, of which the kernel says only "exec format error".
func (p Program) explainStart(cause error) error {
	file, err := loader.Open(p.Path)
	if err == nil {
		defer func() { _ = file.Close() }()
		if processor := loader.ForeignProcessor(file); processor != "" && errors.Is(cause, syscall.ENOEXEC) {
			cause = fmt.Errorf("it is for %s; put an emulator before it, as in qemu-%[1]s -L SYSROOT %s, "+
				"or run it on such a machine with CWRAP_RECORD=FILE", processor, p.Args[0])
		}
	}
	return startError(p.Args[0], cause)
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
