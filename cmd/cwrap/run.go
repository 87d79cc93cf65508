package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"cwrap/internal/base/filter"
	"cwrap/internal/live/capture"
	"cwrap/internal/live/launch"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

// liveLimit is the default of --limit where the tree is printed as the program runs.
const liveLimit = 10000

func newRunCommand() *cobra.Command {
	run := launch.Run{Rules: filter.Rules{Limit: liveLimit}, Output: os.Stderr}
	var output string
	var capturing captureOptions
	cmd := &cobra.Command{
		Use:   "run [flags] -- PROGRAM [ARG...]",
		Short: "Run a program and print its call tree as it goes",
		Long: `Run a program that was built with cwrap, and print its call tree on standard error.

Signals are passed on, and cwrap ends with the program's exit status. After a crash it lists the calls
that were open. A GLOB matches a function's name, as printed or without its parameters, and each filter can be
given several times.`,
		Example: `  cwrap run -- ./server --port 8080
  cwrap run --under 'Parser::*' --hide '*::operator*' --depth 3 -- ./compiler input.txt
  cwrap run --args='parse*' --lines -- ./compiler input.txt
  cwrap run --break 'parse#1234' --gdb -- ./compiler input.txt`,
		Args: capturing.needsProgram,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if run.Program, err = findProgram(args, &run.Rules); err != nil {
				return err
			}
			if output != "" {
				if run.Output, err = launch.CreateOutput(output, run.Program); err != nil {
					return err
				}
			}
			run.Notices = cmd.ErrOrStderr()
			return capturing.during(cmd, func(plan capture.PlanFunc, sources *annotate.Sources) error {
				run.Plan = plan
				run.TreeOptions = capturing.treeOptions(cmd, run.Timed, sources)
				return programOutcome(run.Do())
			})
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "", "write the tree to `FILE`, or with - to standard output")
	flags.BoolVar(&run.Timed, "time", false, "show how long each call took")
	capturing.addFlags(flags, showLinesUsage)
	selection.AddLibcallsFlag(flags, &run.Rules)
	selection.AddRuleFlags(flags, &run.Rules)
	flags.Var(&run.Break, "break", "stop for a debugger at the Nth call of a function")
	flags.BoolVar(&run.GDB, "gdb", false, "run the program under gdb")
	return cmd
}

func needsProgram(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("name a program, as in: %s -- ./program", cmd.CommandPath())
	}
	return nil
}

func findProgram(args []string, rules *filter.Rules) (launch.Program, error) {
	if err := rules.Check(); err != nil {
		return launch.Program{}, err
	}
	program, err := launch.Find(args)
	return program, programOutcome(trace.End{}, err)
}

// programOutcome gives cwrap the program's exit status. A failure of cwrap's own never ends in 0.
func programOutcome(end trace.End, err error) error {
	if failure, ok := errors.AsType[*launch.StartError](err); ok {
		return exitError{status: failure.Status, cause: err}
	}
	if status := launch.ExitStatus(end); status != 0 {
		return exitError{status: status, cause: err}
	}
	return err
}
