package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"cwrap/internal/base/human"
)

// A function is worth excluding if it is called often, and nearly all its calls are tiny. An average
// would not do: on a busy machine, a few interrupted calls make up most of it.
const (
	hotCalls  = 1000
	hotShare  = 1000 // one in so many of all calls
	slowShare = 10   // one in so many of a function's calls need not be tiny
)

// A suggestion covers all functions of one short name, as its pattern will.
type suggestion struct {
	name  string
	calls uint64
	total time.Duration
	large bool // one of them is not tiny
}

func (r *report) suggestions() []*suggestion {
	byName := map[string]*suggestion{}
	for _, f := range r.rows {
		name := r.trace.Functions[f.ID].Name
		s := cmp.Or(byName[name], &suggestion{name: name})
		byName[name] = s
		s.calls += f.Calls
		s.total += f.Total
		// A few calls say little: a cold cache alone makes them slow.
		s.large = s.large || f.Calls-f.Tiny > max(f.Calls, hotCalls)/slowShare
	}
	maps.DeleteFunc(byName, func(name string, s *suggestion) bool {
		return s.large || s.calls < max(hotCalls, r.totals.Calls/hotShare) || name == r.trace.Functions[0].Name
	})
	return top(slices.SortedFunc(maps.Values(byName), func(a, b *suggestion) int {
		return cmp.Or(cmp.Compare(b.calls, a.calls), cmp.Compare(a.name, b.name))
	}), r.options.Top)
}

func (r *report) writeExcludes(w io.Writer) error {
	var lines strings.Builder
	var calls uint64
	suggestions := r.suggestions()
	for _, s := range suggestions {
		calls += s.calls
		fmt.Fprintf(&lines, "\n# %s, %s on average\n%s\n", human.Plural(s.calls, "call"), human.Time(s.total/time.Duration(s.calls)), literalPattern(s.name))
	}
	_, err := fmt.Fprintf(w, "# Tiny, hot functions of: %s\n# %s, with %.1f%% of %s. To leave them out, build with: cwrap --exclude-from THIS_FILE gcc ...\n%s",
		r.title(), human.Plural(len(suggestions), "name"),
		100*float64(calls)/float64(max(1, r.totals.Calls)), human.Plural(r.totals.Calls, "call"), lines.String())
	return err
}

// literalPattern returns a line that matches a name. A byte that cannot stand in a line is matched by "?".
func literalPattern(name string) string {
	printable := human.Printable(name) == name
	var pattern []byte
	for _, c := range []byte(name) {
		switch {
		case strings.IndexByte(`*?[\#`, c) >= 0:
			pattern = append(pattern, '\\', c)
		case c < ' ' || c > '~' && !printable:
			pattern = append(pattern, '?')
		default:
			pattern = append(pattern, c)
		}
	}
	return string(pattern)
}
