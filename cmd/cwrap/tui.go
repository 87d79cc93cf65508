package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"cwrap/internal/show/tui"
	"cwrap/internal/trace/selection"
)

func newTUICommand() *cobra.Command {
	var filters selection.Options
	// The calls are read from anywhere in the trace, where what came before is not known.
	refused := []string{"under", "from", "limit"}
	cmd := &cobra.Command{
		Use:   "tui [flags] [TRACE]",
		Short: "Explore a recorded trace in the terminal",
		Long: `Explore a trace (cwrap.trace unless one is named) in the terminal: the tree of summed calls, the table of
functions, and the calls themselves, with folding and search. Press ? there for the keys.`,
		Example: "  cwrap tui\n  cwrap tui --min-time 1ms server.trace\n  cwrap tui --call 'parse#12'",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			for _, name := range refused {
				if cmd.Flags().Changed(name) {
					return fmt.Errorf("tui does not take --%s, which depends on all earlier calls; search with / there, or use cwrap replay", name)
				}
			}
			err := tui.Run(selection.Path(args), filters, givenFilters(cmd.Flags()), cmd.OutOrStdout())
			if ended, ok := errors.AsType[tui.SignalError](err); ok {
				return exitError{status: 128 + int(ended.Signal)}
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	filters.AddFlags(flags)
	flags.Lookup("call").Usage = "start at this `CALL`, such as 'parse#12'"
	for _, name := range refused {
		flags.Lookup(name).Hidden = true
	}
	return cmd
}
