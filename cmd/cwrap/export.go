package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/export"
	"cwrap/internal/trace/selection"
)

func newExportCommand() *cobra.Command {
	var filters selection.Options
	var formatName, output string
	command := &cobra.Command{
		Use:   "export --format FORMAT [-o OUT] [options] [FILE]",
		Short: "Convert a recording for Perfetto, pprof or other tools",
		Long: `Convert a recording, by default ` + selection.DefaultPath + `, to one of these formats:

  perfetto  every call and wait on a timeline, for the Perfetto UI and trace_processor
  chrome    the calls as Trace Event JSON, for Chrome's DevTools and speedscope
  pprof     calls and time by call path, for pprof
  folded    self time by call path, for flamegraph.pl and speedscope
  dot       the call graph, for Graphviz
  jsonl     a line of JSON for each call, for scripts and SQL engines`,
		Example: `  cwrap export --format perfetto --min-time 10us -o run.pftrace
  cwrap export --format folded | flamegraph.pl > flame.svg
  cwrap export --format dot --depth 5 | dot -Tsvg > calls.svg
  cwrap export --format jsonl --under parse | jq 'select(.end == "thrown")'`,
		Args:                  cobra.MaximumNArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			format, err := export.Find(formatName)
			if err != nil {
				return err
			}
			if format.Binary && output == standardOutput && terminal.IsTerminal(cmd.OutOrStdout()) {
				return fmt.Errorf("the %s format is binary; name a file for it with -o", format.Name)
			}
			return convert(cmd, &filters, selection.Path(args), output, func(w io.Writer, stream *selection.Stream) error {
				notes, err := format.Write(w, stream)
				for _, note := range notes {
					terminal.Notify(cmd.ErrOrStderr(), note)
				}
				return err
			})
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&formatName, "format", "f", "", "the `FORMAT`: "+strings.Join(export.Names(), ", "))
	flags.StringVarP(&output, "output", "o", standardOutput, "write to `OUT`; - is standard output")
	filters.AddFlags(flags)
	cobra.CheckErr(command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Names(), cobra.ShellCompDirectiveNoFileComp)))
	return command
}
