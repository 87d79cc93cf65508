package main

import (
	"github.com/spf13/cobra"

	"cwrap/internal/show/doctor"
)

func newDoctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor [BINARY]",
		Short: "Check the toolchain, or tell how much of a binary can be traced",
		Long: `Without BINARY, build and trace tiny programs with the compilers that CC and CXX name, or else with gcc
and g++, and show what works on this machine.

With BINARY, tell how much of it and of its libraries can be traced, what cannot and why, and how to
get the rest. BINARY is a program, shared library, object, archive or libtool wrapper. It is not run.

The exit status is 1 if tracing cannot work, or if nothing of BINARY can be traced.`,
		Example: `  cwrap doctor
  CC=gcc-14 CXX=g++-14 cwrap doctor
  cwrap doctor ./server`,
		Args:                  cobra.MaximumNArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var canTrace bool
			if len(args) == 0 {
				canTrace, err = doctor.CheckMachine(cmd.Context(), cmd.OutOrStdout())
			} else {
				canTrace, err = doctor.Examine(cmd.OutOrStdout(), args[0])
			}
			if err == nil && !canTrace {
				return exitError{status: 1}
			}
			return err
		},
	}
}
