package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/stats"
)

func (r *report) writeText(w io.Writer) error {
	table := [][]string{r.cells("function", func(c column) string { return c.name })}
	for i := range r.rows {
		row := &r.rows[i]
		table = append(table, r.functionCells(row))
		for _, c := range r.callers[row.ID] {
			table = append(table, r.callerCells(c))
		}
	}
	if _, err := fmt.Fprintf(w, "%s: %s\n\n", r.title(), r.summary()); err != nil {
		return err
	}
	if err := human.Table(w, table); err != nil {
		return err
	}
	separator := "\n"
	for _, note := range r.footnotes() {
		if _, err := fmt.Fprintf(w, "%s%s\n", separator, note); err != nil {
			return err
		}
		separator = ""
	}
	return nil
}

func (r *report) summary() string {
	text := human.Plural(r.totals.Calls, "call") + " of " + human.Plural(r.seen, "function")
	if r.options.Tree {
		text = human.Plural(r.totals.Calls, "call") + " on " + human.Plural(r.seen, "call path")
	}
	if r.timed {
		text += " in " + human.Time(r.totals.Duration)
	}
	if r.totals.Threads > 1 {
		text += ", on " + human.Plural(r.totals.Threads, "thread")
	}
	return text
}

func (r *report) cells(name string, cell func(column) string) []string {
	cells := make([]string, 0, len(r.columns)+1)
	for _, c := range r.columns {
		cells = append(cells, cell(c))
	}
	return append(cells, name)
}

func (r *report) functionCells(f *row) []string {
	return r.cells(strings.Repeat("  ", f.depth)+f.name, func(c column) string {
		if f.marker {
			return ""
		}
		return c.text(r, f)
	})
}

func (r *report) callerCells(c caller) []string {
	name, total := "(no traced caller)", "-"
	if c.id != stats.NoCaller {
		name = stats.Name(r.trace, c.id)
	}
	if c.Total > 0 {
		total = human.Time(c.Total)
	}
	shares := map[string]string{"calls": strconv.FormatUint(c.Calls, 10), "total": total}
	return r.cells("  <- "+name, func(c column) string { return shares[c.name] })
}

func (r *report) footnotes() (notes []string) {
	if r.timed && slices.ContainsFunc(r.rows, func(f row) bool { return f.Partial }) {
		notes = append(notes, "> marks a lower bound: the trace lacks the start or end of a call, which min and max leave out.")
	}
	if slices.ContainsFunc(r.rows, func(f row) bool { return f.Calls == 0 && !f.marker }) {
		notes = append(notes, "Calls that began before the trace did are not counted.")
	}
	for _, caveat := range slices.Concat(stats.Caveats(r.trace), r.notes) {
		notes = append(notes, "Note: "+caveat+".")
	}
	return notes
}
