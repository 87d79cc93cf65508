package launch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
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

// containerCommands start programs in containers, and nobody means to trace them themselves.
var containerCommands = []string{
	"apptainer", "bwrap", "chroot", "crun", "docker", "firejail", "nerdctl", "nsenter", "nsjail", "podman", "runc", "systemd-nspawn", "unshare",
}

// warnOfLostFollower explains the silence of a runtime that looked for cwrap by its pid, in another pid namespace.
func warnOfLostFollower(notices io.Writer, t *trace.Trace) {
	for _, p := range t.Processes {
		// Such a runtime records no namespace, and gives up before its first call. Only a namespace's first process has no parent.
		madeCalls := slices.ContainsFunc(t.Threads, func(thread *trace.Thread) bool { return thread.Process == p })
		if p.Namespace == 0 && len(p.Modules) > 0 && (p.ParentPID <= 1 || len(t.Threads) == 0) && !madeCalls {
			terminal.Notify(notices, fmt.Sprintf(
				"%s shows no calls; an earlier cwrap built it, so if it has a pid namespace of its own, link it again or use plain cwrap record",
				p.Modules[0].Path))
			return
		}
	}
}

// warnIfWithoutEvents is warnOfLostFollower for a file that is not read through.
func warnIfWithoutEvents(notices io.Writer, file *File) {
	r, err := file.Index()
	if err != nil {
		return // the summary says so
	}
	if _, err := r.Next(); errors.Is(err, io.EOF) {
		warnOfLostFollower(notices, &r.Trace)
	}
}

// whyUntraced returns the rest of a sentence about the program, or "" if its gaps say it all.
func whyUntraced(path string) string {
	if slices.Contains(containerCommands, filepath.Base(path)) {
		return "started nothing that is instrumented and got cwrap's variables and trace file; run cwrap inside the container, or use cwrap attach"
	}
	if strings.HasPrefix(filepath.Base(path), "qemu-") {
		return "ran nothing that is instrumented; cwrap doctor PROGRAM tells why"
	}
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
func gapsOfAttached(t *trace.Trace, pid int) []trace.BuildGap {
	var mapped []string
	for _, mapping := range proc.Mappings(pid) {
		if !mapping.IsExecutable {
			continue
		}
		if name := mapping.Name(); name != "" {
			mapped = append(mapped, name)
		}
	}
	return gaps.OfRun(t, mapped...)
}

// Warn reports the patterns that matched nothing, and what the trace of an attached process lacks.
func Warn(notices io.Writer, t *trace.Trace, rules *filter.Rules, pid int) {
	warn(notices, t, rules, gapsOfAttached(t, pid))
}

func warn(notices io.Writer, t *trace.Trace, rules *filter.Rules, found []trace.BuildGap) {
	warnOfGaps(notices, found)
	for _, warning := range slices.Concat(rules.Unmatched(selection.Candidates(t)), selection.Remarks(t), selection.Losses(t)) {
		terminal.Notify(notices, warning)
	}
}
