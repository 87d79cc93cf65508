package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"cwrap/internal/base/outfile"
	"cwrap/internal/show/report"
	"cwrap/internal/trace/selection"
)

func newReportCommand() *cobra.Command {
	var filters selection.Options
	var options report.Options
	command := &cobra.Command{
		Use:   "report [options] [FILE...]",
		Short: "Sum a recording's calls and times by function",
		Long: `Print each function's number of calls, its total and self time, and its shortest and longest
call. Total counts a recursive function once; self leaves out the traced functions that it calls.
Wait is the part of total for which the thread was blocked or preempted, and slowest is the
number of the longest call. FILE is ` + selection.DefaultPath + ` by default. Several
files, as from many machines, are summed.`,
		Example: `  cwrap report --sort self --top 20
  cwrap report --columns calls,p50,p99,wait,slowest
  cwrap report --tree --depth 4
  cwrap report --callers='parse_*'
  cwrap report --columns +slowest hosts/*.trace
  cwrap report --suggest-excludes > excludes.txt`,
		Args: func(_ *cobra.Command, args []string) error {
			if options.Callers == "*" && len(args) > 0 {
				if _, err := os.Stat(args[0]); errors.Is(err, fs.ErrNotExist) {
					return fmt.Errorf("there is no trace %s; for the callers of a function, write --callers=%[1]s", args[0])
				}
			}
			return nil
		},
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			options.Notices = cmd.ErrOrStderr()
			if len(args) > 1 {
				return unlessPipeClosed(outfile.Buffered(cmd.OutOrStdout(), func(w io.Writer) error { return report.WriteSeveral(w, &filters, args, options) }))
			}
			stream, err := filters.Open(selection.Path(args), cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			return stream.Finish(outfile.Buffered(cmd.OutOrStdout(), func(w io.Writer) error { return report.Write(w, stream, options) }))
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&options.Columns, "columns", "", "print the columns in `LIST`, add them with +LIST, or all: "+strings.Join(report.ColumnNames(), ","))
	flags.BoolVar(&options.Tree, "tree", false, "print the call tree, with the calls of each path summed")
	flags.StringVarP(&options.Sort, "sort", "s", "", "sort by a `COLUMN`, or by name (default total)")
	flags.BoolVarP(&options.Reverse, "reverse", "r", false, "reverse the order")
	flags.UintVarP(&options.Top, "top", "n", 0, "print only the first `N` functions")
	flags.StringVar(&options.Callers, "callers", "", "list the callers of each function, or of those that match `GLOB`")
	flags.Lookup("callers").NoOptDefVal = "*"
	flags.BoolVar(&options.JSON, "json", false, "print JSON")
	flags.BoolVar(&options.SuggestExcludes, "suggest-excludes", false, "print the tiny, hot functions as a file for --exclude-from")
	filters.AddFlags(flags)
	cobra.CheckErr(command.RegisterFlagCompletionFunc("sort", cobra.FixedCompletions(report.SortKeys(), cobra.ShellCompDirectiveNoFileComp)))
	return command
}

// unlessPipeClosed lets a command end quietly when its reader, such as head, has had enough.
func unlessPipeClosed(err error) error {
	if errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}
