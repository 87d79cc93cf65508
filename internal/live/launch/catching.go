package launch

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/terminal"
	"cwrap/internal/format/libcall"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/mangle"
)

// Catching narrows a long recording down to the moments that matter.
type Catching struct {
	WhenSlow      SlowCalls
	MostSnapshots uint32
	Paused        bool
	MinTime       time.Duration
}

// LongestDuration is the most that a runtime takes for a call's time.
const LongestDuration = 300 * time.Hour

// SlowCalls says which calls ask for a snapshot, as a flag that can be repeated: handle_request=10ms.
type SlowCalls []slowCall

type slowCall struct {
	pattern string
	after   time.Duration
}

// Set adds a pattern and its time. The last = parts them, since an operator's name may have one too.
func (s *SlowCalls) Set(text string) error {
	at := strings.LastIndexByte(text, '=')
	if at <= 0 || strings.ContainsAny(text, "\n\r") {
		return errors.New("expected a function and a duration, such as handle_request=10ms")
	}
	after, err := time.ParseDuration(text[at+1:])
	if err != nil || after <= 0 || after > LongestDuration {
		return errors.New("expected a duration after the =, such as 10ms, above zero and at most 300h")
	}
	*s = append(*s, slowCall{text[:at], after})
	return nil
}

func (s *SlowCalls) String() string { return "" }

// Type names the flag's value in help.
func (s *SlowCalls) Type() string { return "GLOB=DURATION" }

func (c *Catching) addSettings(settings map[string]string) {
	var lines []string
	for _, slow := range c.WhenSlow {
		for _, pattern := range slices.Compact([]string{slow.pattern, mangle.Canonical(slow.pattern)}) {
			lines = append(lines, fmt.Sprintf("%d %s", slow.after.Nanoseconds(), pattern))
		}
	}
	settings["CWRAP_RECORD_WHEN_SLOW"] = strings.Join(lines, "\n")
	settings["CWRAP_RECORD_PAUSED"] = valueIf(c.Paused, "1")
	settings["CWRAP_RECORD_MIN_TIME"] = valueIf(c.MinTime > 0, fmt.Sprintf("%dns", c.MinTime.Nanoseconds()))
}

// warnOfCatching tells of options that have had no effect.
func (m *Mode) warnOfCatching(notices io.Writer, t *trace.Trace) {
	if !t.CanCatch && (len(m.WhenSlow) > 0 || m.Paused || m.MinTime > 0) {
		terminal.Notify(notices, "an earlier cwrap built the program, so it ignored --when-slow, --paused and --min-time; link it again")
		return
	}
	for _, slow := range m.WhenSlow {
		named, _ := filter.Select(slow.pattern, t.Names())
		roles := m.Roles(t.Names())
		isWatched := func(function int) bool { return roles[function]&filter.Shown != 0 }
		if len(named) == 0 && libcall.Classify(slow.pattern) != libcall.Unlisted && len(m.Libcalls) == 0 || m.leavesOffAll(t, named) {
			terminal.Notify(notices, fmt.Sprintf("--when-slow %q means a library call that was not recorded; add --libcalls", slow.pattern))
		} else if warning := filter.Unmatched("when-slow", slow.pattern, selection.Candidates(t)); warning != "" {
			terminal.Notify(notices, warning)
		} else if !slices.ContainsFunc(named, isWatched) {
			terminal.Notify(notices, fmt.Sprintf("--when-slow %q matches only functions that the filters leave out, so none was watched", slow.pattern))
		}
	}
}

// leavesOffAll reports that there are some functions, and that each is a library's which --libcalls does not name.
func (m *Mode) leavesOffAll(t *trace.Trace, functions []int) bool {
	return len(functions) > 0 && !slices.ContainsFunc(functions, func(index int) bool {
		return !t.Functions[index].InLibrary() || slices.ContainsFunc(m.Libcalls, func(pattern string) bool {
			named, _ := filter.Select(pattern, t.Names())
			return slices.Contains(named, index)
		})
	})
}
