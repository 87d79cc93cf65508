package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/stats"
)

// row is a function, or in a tree a call path.
type row struct {
	stats.Function
	spread stats.Spread
	wait   stats.Wait
	name   string
	key    int64 // what it is sorted by
	depth  int   // in a tree
	marker bool  // it stands for calls that a tree has no room for, and has no figures
}

// source is what a column is worked out from. The later ones make reading slower, so they are read only on demand.
type source uint8

const (
	fromCounts source = iota
	fromSums
	fromSpreads
	fromWaits
)

type column struct {
	name   string
	source source
	value  func(*row) int64 // to sort by; -1 if unknown
	text   func(*report, *row) string
}

const (
	defaultColumns = "calls,total,self,self%,min,max"
	unknown        = "?"
)

func allColumns() []column {
	return []column{
		{"calls", fromCounts, func(f *row) int64 { return int64(f.Calls) }, func(_ *report, f *row) string { return strconv.FormatUint(f.Calls, 10) }},
		sumColumn("total", func(f *row) time.Duration { return f.Total }),
		sumColumn("self", func(f *row) time.Duration { return f.Self }),
		{"self%", fromSums, func(f *row) int64 { return int64(f.Self) }, selfShare},
		{"wait", fromWaits, waitValue, waitText},
		wholeCallColumn("min", fromSums, func(f *row) time.Duration { return f.Min }),
		wholeCallColumn("avg", fromSpreads, func(f *row) time.Duration { return f.spread.Average() }),
		wholeCallColumn("p50", fromSpreads, func(f *row) time.Duration { return f.spread.Percentile(50) }),
		wholeCallColumn("p99", fromSpreads, func(f *row) time.Duration { return f.spread.Percentile(99) }),
		wholeCallColumn("max", fromSums, func(f *row) time.Duration { return f.Max }),
		{"slowest", fromSpreads, func(f *row) int64 { return int64(f.Max) }, slowestText},
	}
}

func sumColumn(name string, sum func(*row) time.Duration) column {
	return column{name, fromSums, func(f *row) int64 { return int64(sum(f)) }, func(_ *report, f *row) string { return f.Format(sum(f)) }}
}

func wholeCallColumn(name string, from source, figure func(*row) time.Duration) column {
	return column{name, from, func(f *row) int64 { return int64(figure(f)) }, func(_ *report, f *row) string {
		if !f.Timed {
			return "-"
		}
		return human.Time(figure(f))
	}}
}

func selfShare(r *report, f *row) string {
	return fmt.Sprintf("%.1f", 100*float64(f.Self)/float64(max(1, r.totals.Self)))
}

func waitValue(f *row) int64 {
	if f.wait.Unknown {
		return -1
	}
	return int64(f.wait.Time)
}

func waitText(_ *report, f *row) string {
	if f.wait.Unknown {
		return unknown
	}
	return f.Format(f.wait.Time)
}

func slowestText(r *report, f *row) string {
	mark := "#"
	if r.isOfSeveral() {
		mark = human.Printable(r.inputs[f.spread.SlowestIn].path) + mark
	}
	switch {
	case !f.Timed:
		return "-"
	case f.spread.Slowest == 0:
		return mark + unknown
	}
	return fmt.Sprint(mark, f.spread.Slowest)
}

// ColumnNames returns the columns that a report can have.
func ColumnNames() (names []string) {
	for _, c := range allColumns() {
		names = append(names, c.name)
	}
	return names
}

// SortKeys returns what a report can be sorted by.
func SortKeys() []string { return append(ColumnNames(), "name") }

func findColumn(name string) (c column, exists bool) {
	if i := slices.Index(ColumnNames(), name); i >= 0 {
		return allColumns()[i], true
	}
	return column{}, false
}

// parseColumns reads the value of --columns.
func parseColumns(list string) (columns []column, err error) {
	if list == "all" {
		return allColumns(), nil
	}
	if added, isAddition := strings.CutPrefix(list, "+"); isAddition {
		list = defaultColumns + "," + added
	}
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimLeft(name, " +")
		c, exists := findColumn(name)
		if isAlwaysLast := name == "name" || name == "function"; !exists && !isAlwaysLast {
			return nil, fmt.Errorf("--columns has no column %q; choose from %s, or all", name, strings.Join(ColumnNames(), ", "))
		}
		if exists && !hasColumn(columns, name) {
			columns = append(columns, c)
		}
	}
	return columns, nil
}

func hasColumn(columns []column, name string) bool {
	return slices.ContainsFunc(columns, func(c column) bool { return c.name == name })
}
