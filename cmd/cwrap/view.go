package main

import (
	"cmp"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/view"
	"cwrap/internal/trace/selection"
)

func newViewCommand() *cobra.Command {
	var filters selection.Options
	var output string
	command := &cobra.Command{
		Use:   "view [-o OUT.html] [options] [FILE]",
		Short: "Make a web page with a timeline, tree and flame graph",
		Long: `Write a recording, by default ` + selection.DefaultPath + `, as one web page that needs no network. It has a
timeline for each thread, the call tree, a flame graph, the table of functions, and search.
For a large trace it merges short calls, and says so; --since, --until and --under give more detail.`,
		Example:               "  cwrap view && xdg-open cwrap.html\n  cwrap view --since 1.2s --until 1.3s -o stall.html server.trace",
		Args:                  cobra.MaximumNArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			path := selection.Path(args)
			page := cmp.Or(output, strings.TrimSuffix(path, ".trace")+".html")
			err := convert(cmd, &filters, path, page, func(w io.Writer, stream *selection.Stream) error {
				return view.Write(w, stream, givenFilters(cmd.Flags()))
			})
			if err == nil && output == "" {
				terminal.Notify(cmd.ErrOrStderr(), "wrote "+page)
			}
			return err
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "", "write the page to `OUT` (default FILE with .html for .trace)")
	filters.AddFlags(flags)
	return command
}

func givenFilters(flags *pflag.FlagSet) (given []string) {
	flags.Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if flag.Name != "output" {
			given = append(given, "--"+flag.Name+" "+strings.Join(values, " --"+flag.Name+" "))
		}
	})
	return given
}
