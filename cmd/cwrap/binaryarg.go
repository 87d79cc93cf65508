package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"cwrap/internal/base/terminal"
	"cwrap/internal/binary/debuginfo"
)

func needsFile(name string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one %s; see: cwrap help %[1]s", cmd.Name(), name)
		}
		return nil
	}
}

// openDebugInfo opens a binary for a command that is of no use without debug information.
func openDebugInfo(path, debugFile string) (*debuginfo.Binary, error) {
	binary, err := debuginfo.Open(path)
	if err != nil {
		return nil, err
	}
	if debugFile != "" {
		err = binary.UseDebugFile(debugFile)
	}
	if err == nil {
		err = binary.Load()
	}
	if errors.Is(err, debuginfo.ErrNoDebugInfo) && debugFile == "" {
		err = fmt.Errorf("%w; build it with -g, or name its debug file with --debug-file", err)
	}
	if err != nil {
		binary.Close()
		return nil, err
	}
	return binary, nil
}

// notifyIfMissing tells of a file of debug information that was not found, and without which the output is incomplete.
func notifyIfMissing(cmd *cobra.Command, missing error) {
	if missing != nil {
		terminal.Notify(cmd.ErrOrStderr(), missing.Error())
	}
}
