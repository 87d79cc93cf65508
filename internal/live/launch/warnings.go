package launch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/terminal"
	"cwrap/internal/binary/loader"
	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
	"cwrap/internal/trace/selection"
)

// HowToBuild is the advice for a program that is not instrumented.
const HowToBuild = gaps.HowToMake

// explainUntraced says why a program has recorded nothing.
func explainUntraced(notices io.Writer, outcome string, p Program) {
	if reason := whyUntraced(p.Path); reason != "" {
		outcome += ": " + p.Args[0] + " " + reason
	}
	terminal.Notify(notices, outcome)
	warnOfGaps(notices, gaps.OfProgram(p.Path))
}

// whyUntraced returns the rest of a sentence about the program, or "" if its gaps say it all.
func whyUntraced(path string) string {
	file, err := loader.Open(path)
	if errors.Is(err, loader.ErrNotELF) {
		return "is a script, and started nothing that is instrumented; " + gaps.HowToRebuild(path)
	} else if err != nil {
		return fmt.Sprintf("cannot be read to find out why (%v)", errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	if reason := gaps.Unsupported(file); reason != "" {
		return reason
	}
	binary, err := gaps.Inspect(path, file)
	switch {
	case err != nil:
		return fmt.Sprintf("cannot be read to find out why (%v)", err)
	case !binary.HasRuntime && len(binary.Gaps) > 0:
		return ""
	case !binary.HasRuntime:
		return "is not instrumented; " + gaps.HowToRebuild(path)
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&(os.ModeSetuid|os.ModeSetgid) != 0 {
		return "is set-uid or set-gid, and such programs refuse to be traced"
	}
	return "is instrumented, but did not start recording"
}

func warnOfGaps(notices io.Writer, found []trace.BuildGap) {
	for _, line := range gaps.Summary(found) {
		terminal.Notify(notices, line)
	}
}

// gapsOfAttached also finds the plugins that have no runtime, as long as the process lives.
func gapsOfAttached(t *trace.Trace) []trace.BuildGap {
	var mapped []string
	if len(t.Processes) > 0 {
		regions, _ := os.ReadFile(proc.Path(t.Processes[0].PID, "maps"))
		for region := range strings.Lines(string(regions)) {
			if fields, path, ok := strings.Cut(region, " /"); ok && strings.Contains(fields, " r-xp ") {
				mapped = append(mapped, "/"+strings.TrimSuffix(path, "\n"))
			}
		}
	}
	return gaps.OfRun(t, mapped...)
}

// Warn reports the patterns that matched nothing, and what the trace of an attached process lacks.
func Warn(notices io.Writer, t *trace.Trace, rules *filter.Rules) {
	warn(notices, t, rules, gapsOfAttached(t))
}

func warn(notices io.Writer, t *trace.Trace, rules *filter.Rules, found []trace.BuildGap) {
	warnOfGaps(notices, found)
	for _, warning := range append(rules.Unmatched(selection.Candidates(t)), selection.Losses(t)...) {
		terminal.Notify(notices, warning)
	}
}
