package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/capture"
	"cwrap/internal/live/launch"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

// recordingOptions are those that record and attach share.
type recordingOptions struct {
	*launch.Recorder
	capturing captureOptions
}

func (o *recordingOptions) addFlags(flags *pflag.FlagSet, linesUsage string) {
	flags.BoolVar(&o.Mode.NoTime, "no-time", false, "record only the order of calls, which is faster")
	flags.BoolVar(&o.NoWaits, "no-waits", false, "do not note when threads are blocked or preempted")
	flags.BoolVar(&o.Mode.Count, "count", false, "record only how often each function is called")
	flags.Var(&o.Mode.Last, "last", "keep only the newest events, in this much space, such as 64M")
	o.addCatchingFlags(flags)
	flags.BoolVar(&o.NoPack, "no-pack", false, "leave the trace as it is recorded, neither compressed nor indexed")
	flags.BoolVarP(&o.Quiet, "quiet", "q", false, "print nothing but warnings")
	o.capturing.addFlags(flags, linesUsage)
	selection.AddLibcallsFlag(flags, &o.Mode.Rules)
	selection.AddRuleFlags(flags, &o.Mode.Rules)
}

// check refuses options that do not go together. Path is empty if attach is to print the tree.
func (o *recordingOptions) check() error {
	switch {
	case o.Mode.Count && o.Mode.Last > 0:
		return errors.New("--count keeps no events, so --last does not go with it")
	case o.Mode.Count && o.capturing.wanted():
		return errors.New("--count keeps no events, so --args and --lines do not go with it")
	case o.Mode.Count && o.Path == "":
		return needsTraceFile("count")
	case o.Mode.Last > 0 && o.Path == "":
		return needsTraceFile("last")
	}
	return cmp.Or(o.checkCatching(), o.Mode.Check())
}

func needsTraceFile(option string) error {
	return errors.New("--" + option + " is for a trace that is kept; name one with -o")
}

// during calls record once the Recorder is complete.
func (o *recordingOptions) during(cmd *cobra.Command, record func(*annotate.Sources) error) error {
	o.Notices = cmd.ErrOrStderr()
	for _, doubt := range o.doubts() {
		terminal.Notify(o.Notices, doubt)
	}
	o.capturing.linesComeLater = o.Path != ""
	return o.capturing.during(cmd, func(plan capture.PlanFunc, sources *annotate.Sources) error {
		o.Plan = plan
		return record(sources)
	})
}
