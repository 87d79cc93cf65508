package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cwrap/internal/base/terminal"
	"cwrap/internal/binary/captureplanner"
	"cwrap/internal/live/capture"
	"cwrap/internal/live/launch"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

const (
	everyFunction  = "*"
	showLinesUsage = "show where each function is defined and each call came from; needs -g"
)

// captureOptions are --args, --lines and --debug-file.
type captureOptions struct {
	captureplanner.Options
	linesComeLater  bool // nothing looks them up until the trace is replayed
	onlyDefinitions bool // the stored trace has no callers
}

func (o *captureOptions) addFlags(flags *pflag.FlagSet, linesUsage string) {
	flags.StringArrayVar(&o.Args, "args", nil, "capture arguments and results, of all functions or those that match `GLOB`; needs -g")
	flags.Lookup("args").NoOptDefVal = everyFunction
	o.addLineFlags(flags, linesUsage)
}

func (o *captureOptions) addLineFlags(flags *pflag.FlagSet, usage string) {
	flags.BoolVar(&o.Lines, "lines", false, usage)
	flags.StringArrayVar(&o.DebugFiles, "debug-file", nil, "a GSYM or debug `FILE` for a stripped binary")
}

func (o *captureOptions) wanted() bool { return o.Lines || len(o.Args) > 0 }

// needsProgram also catches "--args parse -- ./program", which would run parse.
func (o *captureOptions) needsProgram(cmd *cobra.Command, args []string) error {
	if len(args) > 0 && cmd.ArgsLenAtDash() < 0 && isStrayWord(args) {
		if err := patternWithoutEquals(cmd, args); err != nil {
			return err
		}
	}
	return needsProgram(cmd, args)
}

// isStrayWord reports that the first argument cannot have been meant as the program.
func isStrayWord(args []string) bool {
	if len(args) > 1 && args[1] == "--" {
		return true
	}
	_, err := launch.Find(args)
	return err != nil && slices.Contains(args, "--")
}

// patternWithoutEquals explains a first argument that is too many, if an option could have been meant to take it.
func patternWithoutEquals(cmd *cobra.Command, args []string) error {
	for _, option := range []string{"libcalls", "args"} {
		if patterns, _ := cmd.Flags().GetStringArray(option); slices.Contains(patterns, everyFunction) {
			return fmt.Errorf("a pattern for --%s needs an equals sign: --%[1]s='%s'", option, args[0])
		}
	}
	return nil
}

// during calls run with the function that makes plans, which is nil if nothing is to be captured.
func (o *captureOptions) during(cmd *cobra.Command, run func(capture.PlanFunc, *annotate.Sources) error) error {
	sources, err := annotate.OpenSources(o.DebugFiles)
	if err != nil {
		return err
	}
	defer sources.Close()
	if !o.wanted() {
		return run(nil, sources)
	}
	planning := capture.NewPlanning(o.Options, warner(cmd, ""))
	outcome := run(planning.Plan, sources)
	if o.Lines && o.linesComeLater {
		planning.WarnOfMissingLines(sources, warner(cmd, "--lines: "))
	}
	if err := planning.Finish(sources); err != nil {
		warner(cmd, "")(err)
	}
	return outcome
}

// treeOptions are those of a tree that is printed as the program runs.
func (o *captureOptions) treeOptions(cmd *cobra.Command, timed bool, sources *annotate.Sources) launch.TreeOptions {
	return func(t *trace.Trace) tree.Options {
		return tree.Options{Time: timed, Values: annotate.NewValues(t).Text, Where: o.where(cmd, t, sources)}
	}
}

// where returns the function for tree.Options, which is nil without --lines.
func (o *captureOptions) where(cmd *cobra.Command, t *trace.Trace, sources *annotate.Sources) func(*trace.Event) string {
	if !o.Lines {
		return nil
	}
	lines := annotate.NewLines(t, sources, warner(cmd, "--lines: "))
	if o.onlyDefinitions {
		return lines.Definition
	}
	return lines.Text
}

// checkRecording refuses a stored trace that cannot be given the lines that were asked for. One without callers,
// as CWRAP_RECORD makes, still gets those of definitions from a binary that the user names.
func (o *captureOptions) checkRecording(cmd *cobra.Command, stream *selection.Stream, sources *annotate.Sources) error {
	if err := sources.Check(stream.Trace); err != nil {
		return err
	}
	if o.onlyDefinitions = o.Lines && !annotate.HasCallers(stream.Trace); !o.onlyDefinitions {
		return nil
	}
	lack := stream.Path + " does not say where its calls came from"
	if len(o.DebugFiles) == 0 {
		return errors.New(lack + "; record it with --lines, or name its binary with --debug-file to see where functions are defined")
	}
	terminal.Notify(cmd.ErrOrStderr(), lack+", so the lines are only those of definitions, as far as an unstripped binary has them")
	return nil
}

func warner(cmd *cobra.Command, prefix string) func(error) {
	return func(err error) { terminal.Notify(cmd.ErrOrStderr(), prefix+err.Error()) }
}
