package main

import (
	"github.com/spf13/cobra"

	"cwrap/internal/live/launch"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

func newRecordCommand() *cobra.Command {
	var record launch.Record
	options := recordingOptions{Recorder: &record.Recorder}
	cmd := &cobra.Command{
		Use:   "record [flags] -- PROGRAM [ARG...]",
		Short: "Run a program and record its calls in a file",
		Long: `Run a program that was built with cwrap, and record the calls of all its threads, libraries and child
processes in one file. Read it with replay, report, diff, export or view; they do not need the program.

Signals are passed on, and cwrap ends with the program's exit status. All that happened before a crash
is in the file.`,
		Example: `  cwrap record -- ./compiler input.txt
  cwrap record -o bad.trace --prune 'log_*' -- ./compiler bad.txt
  cwrap record --last 64M -- ./server`,
		Args: options.capturing.needsProgram,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := options.check(); err != nil {
				return err
			}
			if record.Program, err = findProgram(args, &record.Mode.Rules); err != nil {
				return err
			}
			return options.during(cmd, func(*annotate.Sources) error { return programOutcome(record.Do()) })
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.SortFlags = false
	flags.StringVarP(&record.Path, "output", "o", selection.DefaultPath, "write the trace to `FILE`")
	options.addFlags(flags, "record where each call came from, for replay --lines")
	return cmd
}
