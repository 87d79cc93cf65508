package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/stats"
)

func (r *report) writeText(w io.Writer) error {
	table := [][]string{r.cells("calls", "function", "total", "self", "self%", "min", "max")}
	for _, row := range r.rows {
		table = append(table, r.functionCells(row))
		for _, c := range r.callers[row.ID] {
			table = append(table, r.callerCells(c))
		}
	}
	if _, err := fmt.Fprintf(w, "%s: %s\n\n", stats.Command(r.stream.Trace), r.summary()); err != nil {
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
	if r.timed {
		text += " in " + human.Time(r.totals.Duration)
	}
	if r.totals.Threads > 1 {
		text += ", on " + human.Plural(r.totals.Threads, "thread")
	}
	return text
}

// cells makes a row of the table, without the times if the trace has none.
func (r *report) cells(calls, name string, times ...string) []string {
	if !r.timed {
		times = nil
	}
	return slices.Concat([]string{calls}, times, []string{name})
}

func (r *report) functionCells(f stats.Function) []string {
	shortest, longest := "-", "-"
	if f.Timed {
		shortest, longest = human.Time(f.Min), human.Time(f.Max)
	}
	share := fmt.Sprintf("%.1f", 100*float64(f.Self)/float64(max(1, r.totals.Self)))
	return r.cells(strconv.FormatUint(f.Calls, 10), r.names[f.ID], f.Format(f.Total), f.Format(f.Self), share, shortest, longest)
}

func (r *report) callerCells(c caller) []string {
	name, total := "(no traced caller)", "-"
	if c.id != stats.NoCaller {
		name = r.names[c.id]
	}
	if c.Total > 0 {
		total = human.Time(c.Total)
	}
	return r.cells(strconv.FormatUint(c.Calls, 10), "  <- "+name, total, "", "", "", "")
}

func (r *report) footnotes() (notes []string) {
	if r.timed && slices.ContainsFunc(r.rows, func(f stats.Function) bool { return f.Partial }) {
		notes = append(notes, "> marks a lower bound: the trace lacks the start or end of a call, which min and max leave out.")
	}
	if slices.ContainsFunc(r.rows, func(f stats.Function) bool { return f.Calls == 0 }) {
		notes = append(notes, "Calls that began before the trace did are not counted.")
	}
	for _, caveat := range stats.Caveats(r.stream.Trace) {
		notes = append(notes, "Note: "+caveat+".")
	}
	return notes
}
