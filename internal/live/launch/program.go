// Package launch starts programs that record, and deals with their trace files: the work behind
// `cwrap run` and `cwrap record`.
package launch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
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
