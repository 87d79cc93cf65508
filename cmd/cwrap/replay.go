package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

func newReplayCommand() *cobra.Command {
	var options selection.Options
	var treeOptions tree.Options
	var noTime bool
	var capturing captureOptions
	cmd := &cobra.Command{
		Use:   "replay [flags] [TRACE]",
		Short: "Print the call tree of a recorded trace",
		Long: `Print the call tree of a trace (cwrap.trace unless one is named), in the lines that cwrap run prints,
with the duration of each call.`,
		Example: `  cwrap replay --collapse | less
  cwrap replay --min-time 1ms slow.trace
  cwrap replay --thread 'worker-*' --since 2s --until 2.1s`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			sources, err := annotate.OpenSources(capturing.DebugFiles)
			if err != nil {
				return err
			}
			defer sources.Close()
			out := cmd.OutOrStdout()
			options.NoProgress = terminal.IsWatched(out)
			stream, err := options.Open(selection.Path(args), cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if stream.CountsOnly {
				return stream.Finish(fmt.Errorf("%s holds counts and no calls; read it with cwrap report", stream.Path))
			}
			if stream.NoTime && treeOptions.Timestamps {
				return stream.Finish(fmt.Errorf("--timestamps needs times, and %s was recorded with --no-time", stream.Path))
			}
			if err := capturing.checkRecording(cmd, stream, sources); err != nil {
				return stream.Finish(err)
			}
			treeOptions.Where = capturing.where(cmd, stream.Trace, sources)
			treeOptions.Colour = terminal.Colour(out)
			treeOptions.Time = !noTime && !stream.NoTime
			printer := tree.NewPrinter(out, stream.Trace, treeOptions)
			printErr := printer.PrintAll(stream.Next)
			if err := stream.Finish(printErr); err != nil {
				return err
			}
			if printErr == nil && stream.ReachedEnd() {
				printer.ReportKill(cmd.ErrOrStderr(), stream.End, stream.Filtered || !options.Empty())
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&treeOptions.Collapse, "collapse", false, "fold calls that repeat")
	flags.BoolVar(&noTime, "no-time", false, "leave the durations out")
	flags.BoolVar(&treeOptions.Timestamps, "timestamps", false, "show when each call began, as --since and --until take it")
	capturing.addLineFlags(flags, showLinesUsage)
	options.AddFlags(flags)
	return cmd
}
