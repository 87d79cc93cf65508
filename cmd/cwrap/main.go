// Command cwrap builds C and C++ programs with switchable trace sites, and shows their call trees.
package main

import (
	"errors"
	"fmt"
	"os"

	"cwrap/internal/base/mapped"
	"cwrap/internal/driver"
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
	err := mapped.Guard(func() error { return run(os.Args) })
	if err == nil {
		return
	}
	exit := exitFor(err)
	if exit.cause != nil {
		fmt.Fprintln(os.Stderr, "cwrap:", exit.cause)
	}
	os.Exit(exit.status)
}

func exitFor(err error) exitError {
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit
	}
	if failure, ok := errors.AsType[*driver.Failure](err); ok {
		return exitError{status: failure.Status, cause: failure.Cause}
	}
	return exitError{status: 1, cause: err}
}

// run gives compiler commands to the driver before cobra is set up, since cwrap starts for each compiled file.
func run(argv []string) error {
	if handled, err := driver.Intercept(argv); handled {
		return err
	}
	args, err := driver.ApplyOptions(argv[1:])
	if err != nil {
		return err
	}
	if compiler := driver.CompilerFor(args); compiler != "" {
		return driver.Wrap(append([]string{compiler}, args...))
	}
	if len(args) > 0 && driver.IsCompiler(args[0]) {
		return driver.Wrap(args)
	}
	return runCommand(args, len(args) < len(argv)-1)
}
