package main

import (
	"errors"

	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

func newExecCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "exec [build options] -- COMMAND [ARGS...]",
		Short: "Run a build with cwrap standing in for gcc on PATH",
		Long: `Run a build with cwrap standing in for gcc, g++, cc, c++ and their versioned names on PATH.
Use it for builds that ignore CC and CXX.`,
		Example:               "  cwrap exec -- make -j8\n  cwrap exec --skip-inlined -- ./build.sh",
		DisableFlagsInUseLine: true,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("exec needs a command to run, as in 'cwrap exec -- make'")
			}
			return driver.Exec(args)
		},
	}
	command.Flags().SetInterspersed(false)
	addBuildOptions(command)
	return command
}
