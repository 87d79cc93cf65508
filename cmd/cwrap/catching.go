package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"cwrap/internal/live/launch"
)

const usualMostSnapshots = 10

func (o *recordingOptions) addCatchingFlags(flags *pflag.FlagSet) {
	flags.Var(&o.Mode.WhenSlow, "when-slow", "with --last, save a snapshot whenever such a call takes longer")
	flags.Uint32Var(&o.Mode.MostSnapshots, "max-snapshots", usualMostSnapshots, "save at most `N` snapshots")
	flags.BoolVar(&o.Mode.Paused, "paused", false, "record nothing until the program calls CWRAP_START()")
	flags.DurationVar(&o.Mode.MinTime, "min-time", 0, "drop calls shorter than `DURATION`, such as 50us")
}

func (o *recordingOptions) checkCatching() error {
	mode := &o.Mode
	watches, drops := len(mode.WhenSlow) > 0, mode.MinTime > 0
	switch {
	case mode.MinTime < 0 || mode.MinTime > launch.LongestDuration:
		return errors.New("--min-time takes a duration from 0 to 300h, such as 50us")
	case mode.MostSnapshots == 0:
		return errors.New("--max-snapshots takes a number above zero")
	case watches && (mode.NoTime || mode.Count):
		return errors.New("--when-slow needs times, so --no-time and --count do not go with it")
	case drops && (mode.NoTime || mode.Count):
		return errors.New("--min-time needs times, so --no-time and --count do not go with it")
	case watches && mode.Last == 0:
		return errors.New("--when-slow saves the flight recorder, so it needs --last, such as --last 64M")
	case mode.MostSnapshots != usualMostSnapshots && mode.Last == 0:
		return errors.New("--max-snapshots is for snapshots of the flight recorder, so it needs --last")
	case drops && o.Path == "":
		return needsTraceFile("min-time")
	}
	return nil
}

// doubts tells of options that go together, but may well not do what was meant.
func (o *recordingOptions) doubts() (doubts []string) {
	const leastLikelyLast = 4096
	mode := &o.Mode
	if mode.Last > 0 && mode.Last < leastLikelyLast {
		doubts = append(doubts, fmt.Sprintf("--last %d is in bytes, so few calls are kept; give a unit, as in --last 64M", uint64(mode.Last)))
	}
	for _, filter := range []struct {
		name  string
		isSet bool
	}{
		{"limit", mode.Limit > 0}, {"depth", mode.Depth > 0}, {"under", len(mode.Under) > 0}, {"prune", len(mode.Prune) > 0}, {"from", len(mode.From) > 0},
	} {
		if filter.isSet && len(mode.WhenSlow) > 0 {
			doubts = append(doubts, "--when-slow watches only recorded calls, so one that --"+filter.name+" leaves out saves no snapshot")
		}
	}
	return doubts
}
