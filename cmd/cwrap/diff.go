package main

import (
	"errors"

	"github.com/spf13/cobra"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/diff"
)

// The exit statuses of diff(1).
const (
	statusDifferent = 1
	statusTrouble   = 2
)

func newDiffCommand() *cobra.Command {
	var options diff.Options
	command := &cobra.Command{
		Use:   "diff [options] A B",
		Short: "Show where the call trees of two recordings part",
		Long: `Show where the call trees of two recordings first part, with the stack and the calls around
that place, and then the later differences. Threads are matched by what they did, not by their ids.
The exit status is 0 if the trees are the same, 1 if they differ, and 2 for trouble.`,
		Example: `  cwrap diff good.trace bad.trace
  cwrap diff --under parse --hide 'log_*' good.trace bad.trace
  cwrap diff --report before.trace after.trace`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 {
				return exitError{statusTrouble, errors.New("diff needs two traces, as in: cwrap diff good.trace bad.trace")}
			}
			options.Colour = terminal.Colour(cmd.OutOrStdout())
			differ, err := diff.Compare(cmd.OutOrStdout(), cmd.ErrOrStderr(), [2]string(args), options)
			if err != nil {
				return exitError{statusTrouble, err}
			} else if differ {
				return exitError{status: statusDifferent}
			}
			return nil
		},
	}
	command.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return exitError{statusTrouble, withNearestFlag(cmd, err)} })
	flags := command.Flags()
	flags.SortFlags = false
	flags.UintVarP(&options.Context, "context", "C", 3, "show `N` equal calls before and after a difference")
	flags.UintVar(&options.Max, "max", 10, "stop after `N` differences; 0 shows all")
	flags.BoolVar(&options.Values, "values", false, "compare arguments, results and messages too")
	flags.BoolVar(&options.Report, "report", false, "compare counts and times by function, not the trees")
	options.Filters.AddFlags(flags)
	return command
}
