package main

import (
	"errors"

	"github.com/spf13/cobra"

	"cwrap/internal/live/capture"
	"cwrap/internal/live/launch"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

func newRecordCommand() *cobra.Command {
	var record launch.Record
	capturing := captureOptions{linesComeLater: true}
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
		Args: capturing.needsProgram,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if mode := &record.Mode; mode.Count && mode.Last > 0 {
				return errors.New("--count keeps no events, so --last does not go with it")
			}
			if record.Mode.Count && capturing.wanted() {
				return errors.New("--count keeps no events, so --args and --lines do not go with it")
			}
			if record.Program, err = findProgram(args, &record.Mode.Rules); err != nil {
				return err
			}
			record.Notices = cmd.ErrOrStderr()
			return capturing.during(cmd, func(plan capture.PlanFunc, _ *annotate.Sources) error {
				record.Plan = plan
				return programOutcome(record.Do())
			})
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.SortFlags = false
	flags.StringVarP(&record.Path, "output", "o", selection.DefaultPath, "write the trace to `FILE`")
	flags.BoolVar(&record.Mode.NoTime, "no-time", false, "record only the order of calls, which is faster")
	flags.BoolVar(&record.Mode.Count, "count", false, "record only how often each function is called")
	flags.Var(&record.Mode.Last, "last", "keep only the newest events, in this much space, such as 64M")
	flags.BoolVarP(&record.Quiet, "quiet", "q", false, "print nothing but warnings")
	capturing.addFlags(flags, "record where each call came from, for replay --lines")
	selection.AddLibcallsFlag(flags, &record.Mode.Rules)
	selection.AddRuleFlags(flags, &record.Mode.Rules)
	return cmd
}
