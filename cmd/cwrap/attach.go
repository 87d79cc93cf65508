package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"cwrap/internal/live/attach"
	"cwrap/internal/trace/annotate"
)

func newAttachCommand() *cobra.Command {
	var session attach.Session
	var timed bool
	options := recordingOptions{Recorder: &session.Recorder}
	cmd := &cobra.Command{
		Use:   "attach [flags] PID",
		Short: "Trace a process that is already running",
		Long: `Switch tracing on in a running process that was built with cwrap, and off again on Ctrl-C or after --for.

The call tree is printed on standard output, with at most 10000 calls of each function unless --limit says
otherwise. With -o, all calls are recorded in a trace instead. Both begin with the calls that each thread
already has open. Attaching needs the permission to use ptrace.`,
		Example: `  cwrap attach 4711 --under handle_request
  cwrap attach 4711 --for 100ms --libcalls --lines
  cwrap attach "$(pidof server)" --for 5s -o busy.trace`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 2 && strings.Trim(args[0], "0123456789") != "" {
				if err := patternWithoutEquals(cmd, args); err != nil {
					return err
				}
			}
			if len(args) != 1 {
				return fmt.Errorf("name one process by its id, as in: %s 4711", cmd.CommandPath())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			session.PID, err = strconv.Atoi(args[0])
			if err != nil || session.PID <= 0 {
				return fmt.Errorf("%q is not a process id; pidof finds one by name", args[0])
			}
			if cmd.Flags().Changed("for") && session.For <= 0 {
				return errors.New("--for takes a duration above zero, such as 5s")
			}
			if session.GDB && session.Break.Pattern == "" {
				return errors.New("--gdb needs --break, to say where; gdb -p stops a process at once")
			}
			if timed && session.Mode.NoTime {
				return errors.New("--no-time records no times, so --time does not go with it")
			}
			if err := options.check(); err != nil {
				return err
			}
			if session.Path == "" && !cmd.Flags().Changed("limit") {
				session.Mode.Limit = liveLimit
			}
			session.Output = cmd.OutOrStdout()
			return options.during(cmd, func(sources *annotate.Sources) error {
				session.TreeOptions = options.capturing.treeOptions(cmd, timed, sources)
				return session.Do()
			})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&session.Path, "output", "o", "", "record a trace in `FILE`, and print no tree")
	flags.DurationVar(&session.For, "for", 0, "stop after `DURATION`, such as 5s")
	flags.BoolVar(&timed, "time", false, "show in the tree how long each call took")
	options.addFlags(flags, showLinesUsage)
	flags.Var(&session.Break, "break", "stop the process for a debugger at the Nth call of a function from now")
	flags.BoolVar(&session.GDB, "gdb", false, "start gdb on the process when --break has stopped it")
	return cmd
}
