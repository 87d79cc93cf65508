// Package report prints calls and times by function.
package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Options choose what a report shows.
type Options struct {
	Sort            string // one of SortKeys; "" is total, or calls where there are no times
	Reverse         bool
	Top             uint   // rows; 0 is all
	Callers         string // a pattern: list only these functions, each with its callers
	JSON            bool
	SuggestExcludes bool
}

// SortKeys returns the columns that a report can be sorted by.
func SortKeys() []string { return []string{"calls", "total", "self", "min", "max", "name"} }

type report struct {
	stream  *selection.Stream
	options Options
	timed   bool
	names   []string
	totals  stats.Totals
	seen    int
	rows    []stats.Function
	callers map[uint32][]caller // by callee, the largest share first
}

type caller struct {
	id uint32
	stats.Share
}

// Write reads the stream and reports on it.
func Write(w io.Writer, stream *selection.Stream, options Options) error {
	r := &report{stream: stream, options: options, timed: stats.HasTimes(stream.Trace)}
	if err := r.check(); err != nil {
		return err
	}
	stream.AllowAnyOrder()
	sums := stats.NewFunctions(stream.Trace, options.Callers != "")
	if err := stats.Read(stream, sums.Add); err != nil {
		return err
	}
	r.rows = sums.Seen()
	r.totals = sums.Totals()
	if options.SuggestExcludes {
		return r.writeExcludes(w)
	}
	r.names = stats.Names(stream.Functions)
	r.seen = len(r.rows)
	if err := r.chooseRows(); err != nil {
		return err
	}
	r.groupCallers(sums.Edges)
	if options.JSON {
		return r.writeJSON(w)
	}
	return r.writeText(w)
}

func (r *report) check() error {
	o, path := r.options, r.stream.Path
	recordedWith := "--no-time"
	if r.stream.CountsOnly {
		recordedWith = "--count"
	}
	switch {
	case o.Sort != "" && !slices.Contains(SortKeys(), o.Sort):
		return fmt.Errorf("cannot sort by %q; choose one of %s", o.Sort, strings.Join(SortKeys(), ", "))
	case o.SuggestExcludes && (o.JSON || o.Callers != "" || o.Sort != "" || o.Reverse):
		return errors.New("--suggest-excludes does not go with --json, --callers, --sort or --reverse")
	case !r.timed && o.SuggestExcludes:
		return fmt.Errorf("--suggest-excludes needs times to tell which functions are tiny, and %s was recorded with %s", path, recordedWith)
	case !r.timed && !slices.Contains([]string{"", "calls", "name"}, o.Sort):
		return fmt.Errorf("--sort %s needs times, and %s was recorded with %s", o.Sort, path, recordedWith)
	case r.stream.CountsOnly && o.Callers != "":
		return fmt.Errorf("--callers needs a call tree, and %s was recorded with --count", path)
	}
	return nil
}

func (r *report) chooseRows() error {
	if pattern := r.options.Callers; pattern != "" && pattern != "*" {
		chosen, _ := filter.Select(pattern, r.stream.Names())
		r.rows = slices.DeleteFunc(r.rows, func(row stats.Function) bool {
			_, isChosen := slices.BinarySearch(chosen, int(row.ID))
			return !isChosen
		})
		if len(r.rows) == 0 {
			return fmt.Errorf("--callers=%q matches no function that was called", pattern)
		}
	}
	key := r.options.Sort
	if key == "" && !r.timed {
		key = "calls"
	}
	slices.SortStableFunc(r.rows, func(a, b stats.Function) int {
		return cmp.Or(cmp.Compare(measure(b, key), measure(a, key)), cmp.Compare(r.names[a.ID], r.names[b.ID]))
	})
	if r.options.Reverse {
		slices.Reverse(r.rows)
	}
	r.rows = top(r.rows, r.options.Top)
	return nil
}

func top[T any](rows []T, limit uint) []T {
	if limit > 0 && uint(len(rows)) > limit {
		return rows[:limit]
	}
	return rows
}

func measure(f stats.Function, key string) int64 {
	switch key {
	case "name":
		return 0
	case "calls":
		return int64(f.Calls)
	case "self":
		return int64(f.Self)
	case "min":
		return int64(f.Min)
	case "max":
		return int64(f.Max)
	}
	return int64(f.Total)
}

func (r *report) groupCallers(edges map[stats.Edge]*stats.Share) {
	r.callers = map[uint32][]caller{}
	for edge, share := range edges {
		r.callers[edge.Callee] = append(r.callers[edge.Callee], caller{edge.Caller, *share})
	}
	for _, callers := range r.callers {
		slices.SortFunc(callers, func(a, b caller) int { return cmp.Or(cmp.Compare(b.Calls, a.Calls), cmp.Compare(a.id, b.id)) })
	}
}
