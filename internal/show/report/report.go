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
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Options choose what a report shows.
type Options struct {
	Columns         string // names with commas between, which a leading + adds to the default; or all
	Tree            bool   // a row for each call path
	Sort            string // one of SortKeys; "" is total, or calls where there are no times
	Reverse         bool
	Top             uint   // rows, or in a tree callees of each row; 0 is all
	Callers         string // a pattern: list only these functions, each with its callers
	JSON            bool
	SuggestExcludes bool
	Notices         io.Writer // for why waits are unknown, and the warnings of several traces
}

type report struct {
	inputs     []input
	trace      *trace.Trace // of several traces, only their functions
	warnings   []string
	options    Options
	timed      bool
	totals     stats.Totals
	seen       int
	columns    []column
	rows       []row
	notes      []string            // on the limits of a tree
	whyUnknown string              // of the waits in the rows
	callers    map[uint32][]caller // by callee, the largest share first
}

type caller struct {
	id uint32
	stats.Share
}

// Write reads the stream and reports on it.
func Write(w io.Writer, stream *selection.Stream, options Options) error {
	r, err := newReport([]input{newInput(stream)}, options)
	if err != nil {
		return err
	}
	sums, err := r.inputs[0].sum(stream, r.wanted())
	if err != nil {
		return err
	}
	r.trace, r.totals = stream.Trace, r.inputs[0].totals
	if options.JSON {
		r.warnings = stream.Warnings()
	}
	return r.write(w, sums)
}

func newReport(inputs []input, options Options) (*report, error) {
	r := &report{inputs: inputs, options: options}
	r.timed = r.poorest().recordedWith == ""
	if err := r.check(); err != nil {
		return nil, err
	}
	return r, r.chooseColumns()
}

func (r *report) write(w io.Writer, sums *stats.Sums) error {
	r.rows = rowsOf(sums)
	if r.options.SuggestExcludes {
		return r.writeExcludes(w)
	}
	if err := r.chooseRows(sums); err != nil {
		return err
	}
	r.groupCallers(sums.Functions.Edges)
	r.explainWaits()
	if r.options.JSON {
		return r.writeJSON(w)
	}
	return r.writeText(w)
}

func (r *report) check() error {
	o, path, recordedWith := r.options, r.poorest().path, r.poorest().recordedWith
	switch {
	case o.Sort != "" && !slices.Contains(SortKeys(), o.Sort):
		return fmt.Errorf("cannot sort by %q; choose one of %s", o.Sort, strings.Join(SortKeys(), ", "))
	case o.SuggestExcludes && (o.JSON || o.Callers != "" || o.Sort != "" || o.Reverse):
		return errors.New("--suggest-excludes does not go with --json, --callers, --sort or --reverse")
	case o.SuggestExcludes && o.Columns != "":
		return errors.New("--suggest-excludes prints no table, so --columns does not go with it")
	case o.Tree && (o.JSON || o.Callers != "" || o.SuggestExcludes):
		return errors.New("--tree does not go with --json, --callers or --suggest-excludes")
	case o.Tree && recordedWith == withCount:
		return fmt.Errorf("--tree needs a call tree, and %s was recorded with --count", path)
	case !r.timed && o.SuggestExcludes:
		return fmt.Errorf("--suggest-excludes needs times to tell which functions are tiny, and %s was recorded with %s", path, recordedWith)
	case !r.timed && !slices.Contains([]string{"", "calls", "name"}, o.Sort):
		return fmt.Errorf("--sort %s needs times, and %s was recorded with %s", o.Sort, path, recordedWith)
	case recordedWith == withCount && o.Callers != "":
		return fmt.Errorf("--callers needs a call tree, and %s was recorded with --count", path)
	}
	return nil
}

// chooseColumns also shows the column that the rows are sorted by.
func (r *report) chooseColumns() (err error) {
	list := cmp.Or(r.options.Columns, defaultColumns)
	if !r.timed && r.options.Columns == "" {
		list = "calls"
	}
	if r.columns, err = parseColumns(list); err != nil {
		return err
	}
	if c, exists := findColumn(r.options.Sort); exists && !hasColumn(r.columns, c.name) {
		r.columns = append(r.columns, c)
	}
	if !r.timed && slices.ContainsFunc(r.columns, func(c column) bool { return c.source != fromCounts }) {
		return fmt.Errorf("--columns %s needs times, and %s was recorded with %s", list, r.poorest().path, r.poorest().recordedWith)
	}
	return nil
}

func (r *report) needs(from source) bool {
	return r.options.JSON && r.timed || slices.ContainsFunc(r.columns, func(c column) bool { return c.source == from })
}

// explainWaits says why waits are unknown, but on standard error only if they were asked for by name.
func (r *report) explainWaits() {
	if r.needs(fromWaits) && !slices.ContainsFunc(r.rows, func(f row) bool { return f.wait.Unknown }) {
		return
	}
	var reasons []string
	for _, in := range r.inputs {
		if in.whyUnknown == "" {
			continue
		}
		reasons = append(reasons, in.path+": "+in.whyUnknown)
		if hasColumn(r.columns, "wait") {
			terminal.Notify(r.options.Notices, in.path+": "+in.whyUnknown)
		}
	}
	r.whyUnknown = r.inputs[0].whyUnknown
	if r.isOfSeveral() {
		r.whyUnknown = strings.Join(reasons, "; ")
	}
}

func (r *report) chooseRows(sums *stats.Sums) error {
	r.seen = len(r.rows)
	if sums.Paths != nil {
		r.rows, r.notes = r.treeRows(sums.Paths.All, r.rows), sums.Paths.Notes()
		return nil
	}
	for i := range r.rows {
		r.rows[i].name = stats.Name(r.trace, r.rows[i].ID)
	}
	if pattern := r.options.Callers; pattern != "" && pattern != "*" {
		chosen, _ := filter.Select(pattern, r.trace.Names())
		r.rows = slices.DeleteFunc(r.rows, func(row row) bool {
			_, isChosen := slices.BinarySearch(chosen, int(row.ID))
			return !isChosen
		})
		if len(r.rows) == 0 {
			return fmt.Errorf("--callers=%q matches no function that was called", pattern)
		}
	}
	r.rows = r.sortAndCut(r.rows)
	return nil
}

func (r *report) sortAndCut(rows []row) []row {
	key := cmp.Or(r.options.Sort, "total")
	if r.options.Sort == "" && !r.timed {
		key = "calls"
	}
	if c, exists := findColumn(key); exists {
		for i := range rows {
			rows[i].key = c.value(&rows[i])
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(b.key, a.key), cmp.Compare(a.name, b.name)) })
	if r.options.Reverse {
		slices.Reverse(rows)
	}
	return top(rows, r.options.Top)
}

func top[T any](rows []T, limit uint) []T {
	if limit > 0 && uint(len(rows)) > limit {
		return rows[:limit]
	}
	return rows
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
