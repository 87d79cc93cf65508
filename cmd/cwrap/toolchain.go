package main

import (
	"io"

	"github.com/spf13/cobra"

	"cwrap/internal/driver"
)

func newToolchainCommand() *cobra.Command {
	var chain string
	command := &cobra.Command{
		Use:   "toolchain [--chain FILE] [build options]",
		Short: "Print a CMake toolchain file",
		Long: `Print a CMake toolchain file that builds C, C++ and assembly through cwrap, with the given
build options. It wraps the compilers that CMake would have used.`,
		Example:               "  cwrap toolchain > cwrap.cmake\n  cmake -B build -DCMAKE_TOOLCHAIN_FILE=$PWD/cwrap.cmake",
		Args:                  cobra.NoArgs,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			text, err := driver.Toolchain(chain)
			if err == nil {
				_, err = io.WriteString(cmd.OutOrStdout(), text)
			}
			return err
		},
	}
	command.Flags().StringVar(&chain, "chain", "", "load your own toolchain `FILE` first")
	addBuildOptions(command)
	return command
}
