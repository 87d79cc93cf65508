package main

import (
	"io"

	"github.com/spf13/cobra"

	"cwrap/internal/base/outfile"
	"cwrap/internal/show/functionlist"
)

func newListCommand() *cobra.Command {
	var options functionlist.Options
	command := &cobra.Command{
		Use:   "list [options] BINARY",
		Short: "List the functions that a program can trace",
		Long: `Print each instrumented function of an executable or shared library with its source file and its
number of sites, without running it. The file may be stripped. Inlining gives a function two sites
or more for each copy. What the build left untraced is told on standard error.`,
		Example: `  cwrap list ./server
  cwrap list --json libparse.so
  cwrap list --verify ./server`,
		Args:                  cobra.ExactArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			return outfile.Buffered(cmd.OutOrStdout(), func(w io.Writer) error { return functionlist.Write(w, cmd.ErrOrStderr(), args[0], options) })
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&options.Mangled, "mangled", false, "print symbols in place of names")
	flags.BoolVar(&options.JSON, "json", false, "print JSON")
	flags.BoolVar(&options.Verify, "verify", false, "also decode the code, and check each site and stub")
	return command
}
