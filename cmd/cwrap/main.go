// Command cwrap builds C and C++ programs with switchable trace sites, and shows their call trees.
package main

import (
	"errors"
	"fmt"
	"os"
)

// exitError ends cwrap with a chosen status. Its cause, if it has one, is printed first.
type exitError struct {
	status int
	cause  error
}

func (e exitError) Error() string {
	if e.cause == nil {
		return fmt.Sprintf("exit status %d", e.status)
	}
	return e.cause.Error()
}

func main() {
	err := newRootCommand().Execute()
	if err == nil {
		return
	}
	exit := exitError{status: 1, cause: err}
	errors.As(err, &exit)
	if exit.cause != nil {
		fmt.Fprintln(os.Stderr, "cwrap:", exit.cause)
	}
	os.Exit(exit.status)
}
