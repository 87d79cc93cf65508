package launch

import (
	"fmt"
	"io"
	"slices"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/naming"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
)

// Matcher returns the function for trace.RecordingOptions.Match, which is nil if the runtime can match all the patterns
// itself.
func Matcher(patterns []string) func(*trace.Trace) []trace.Match {
	patterns = slices.DeleteFunc(slices.Clone(patterns), func(pattern string) bool { return !naming.HasDetails(pattern) })
	if len(patterns) == 0 {
		return nil
	}
	var matches []trace.Match
	var known *naming.Set
	return func(t *trace.Trace) []trace.Match {
		if known == t.Names() { // another process of the same program
			return matches
		}
		known, matches = t.Names(), nil
		for _, pattern := range patterns {
			indexes, _ := filter.Select(pattern, known)
			for _, index := range indexes {
				matches = append(matches, trace.Match{Pattern: pattern, Function: uint32(index)})
			}
		}
		return matches
	}
}

// WarnOfOldMatching names the patterns that the runtime of an earlier release has taken to match nothing.
func WarnOfOldMatching(notices io.Writer, t *trace.Trace, patterns []string) {
	modules := t.Modules()
	old := slices.IndexFunc(modules, func(m *trace.Module) bool { return !m.TakesMatches() })
	if old < 0 {
		return
	}
	for _, pattern := range patterns {
		indexes, _ := filter.Select(pattern, t.Names())
		if len(indexes) == 0 {
			continue
		}
		if f := t.Functions[indexes[0]]; !filter.MatchFunction(pattern, f.Name, f.Symbol) {
			terminal.Notify(notices, fmt.Sprintf("%q had no effect: an earlier cwrap linked %s, so it knows only whole short names and symbols; "+
				"link it again, or use %s", pattern, modules[old].Path, f.Symbol))
		}
	}
}
