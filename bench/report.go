package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// A series has one value for each round.
type series []float64

func (s series) with(other series, combine func(a, b float64) float64) series {
	result := make(series, len(s))
	for i := range s {
		result[i] = combine(s[i], other[i])
	}
	return result
}

func (s series) over(other series) series {
	return s.with(other, func(a, b float64) float64 { return a / b })
}
func (s series) minus(other series) series {
	return s.with(other, func(a, b float64) float64 { return a - b })
}
func (s series) times(factor float64) series {
	return s.with(s, func(a, _ float64) float64 { return a * factor })
}

// under turns times into rates.
func (s series) under(amount float64) series {
	return s.with(s, func(a, _ float64) float64 { return amount / a })
}

func (s series) quantile(q float64) float64 {
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)-1)+0.5)]
}

func (s series) median() float64 { return s.quantile(0.5) }

// String gives the median, and the range of the middle half.
func (s series) String() string {
	format := "%.2f"
	if s.median() >= 10 {
		format = "%.1f"
	}
	if len(s) == 1 {
		return fmt.Sprintf(format, s[0])
	}
	return fmt.Sprintf(format+" ("+format+" to "+format+")", s.median(), s.quantile(0.25), s.quantile(0.75))
}

type table struct {
	title   string
	columns []string
	rows    [][]string
}

type report struct{ tables []*table }

func (r *report) table(title string, columns ...string) *table {
	if i := slices.IndexFunc(r.tables, func(t *table) bool { return t.title == title }); i >= 0 {
		return r.tables[i]
	}
	r.tables = append(r.tables, &table{title: title, columns: columns})
	return r.tables[len(r.tables)-1]
}

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = fmt.Sprint(cell)
	}
	t.rows = append(t.rows, row)
}

const summaryTitle = "Summary"

// summarise adds a row to the table that is printed first.
func (r *report) summarise(measure string, value series) {
	r.table(summaryTitle, "measure", "measured").add(measure, value)
}

func (r *report) write(w io.Writer) error {
	var text strings.Builder
	for _, isFirst := range []bool{true, false} {
		for _, t := range r.tables {
			if (t.title == summaryTitle) != isFirst {
				continue
			}
			fmt.Fprintf(&text, "## %s\n\n| %s |\n|%s\n", t.title, strings.Join(t.columns, " | "), strings.Repeat("---|", len(t.columns)))
			for _, row := range t.rows {
				fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
			}
			text.WriteString("\n")
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}
