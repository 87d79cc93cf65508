package diff

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/stats"
)

// A change is one function's sums in both traces.
type change struct {
	name string
	sums [2]stats.Function
}

func (c change) calls() int64        { return int64(c.sums[sideB].Calls - c.sums[sideA].Calls) }
func (c change) self() time.Duration { return c.sums[sideB].Self - c.sums[sideA].Self }

// compareReports counts only numbers of calls as a difference, since times always differ.
func (c *comparison) compareReports(w io.Writer) error {
	changes, calls, err := c.sumChanges()
	if err != nil {
		return err
	}
	if len(changes) == 0 {
		return errNothingToCompare
	}
	timed := stats.HasTimes(c.streams[sideA].Trace) && stats.HasTimes(c.streams[sideB].Trace)
	slices.SortFunc(changes, func(x, y change) int {
		order := cmp.Compare(max(y.calls(), -y.calls()), max(x.calls(), -x.calls()))
		if order == 0 && timed {
			order = cmp.Compare(y.self().Abs(), x.self().Abs())
		}
		return cmp.Or(order, cmp.Compare(x.name, y.name))
	})
	table := [][]string{{"calls A", "calls B", "change", "total A", "total B", "change", "self A", "self B", "change", "function"}}
	differing := 0
	for _, row := range changes {
		table = append(table, row.cells())
		if row.calls() != 0 {
			differing++
		}
	}
	for i := 0; !timed && i < len(table); i++ {
		table[i] = slices.Delete(table[i], 3, 9)
	}
	c.differ = differing > 0
	p := &printer{comparison: c}
	p.printHeads(calls)
	p.println(plain, "")
	if err := human.Table(p, table); err != nil {
		return err
	}
	p.println(plain, fmt.Sprintf("\nThe number of calls differs for %s of %s.", human.Count(differing), human.Plural(len(changes), "function")))
	if timed && slices.ContainsFunc(changes, func(c change) bool { return c.sums[sideA].Partial || c.sums[sideB].Partial }) {
		p.println(plain, "> marks a lower bound: the trace lacks the start or end of a call.")
	}
	p.printCaveats()
	_, err = io.WriteString(w, p.String())
	return err
}

func (c *comparison) sumChanges() (changes []change, calls [2]uint64, err error) {
	changes = make([]change, len(c.keys.names))
	for s, stream := range c.streams {
		sums := stats.NewFunctions(stream.Trace, false)
		if err := stats.Read(stream, sums.Add); err != nil {
			return nil, calls, err
		}
		calls[s] = sums.Totals().Calls
		for _, f := range sums.Seen() {
			key := c.keys.of[s][f.ID]
			changes[key].name, changes[key].sums[s] = c.keys.names[key], f
		}
	}
	return slices.DeleteFunc(changes, func(c change) bool { return c.name == "" }), calls, nil
}

func (c change) cells() []string {
	a, b := c.sums[sideA], c.sums[sideB]
	calls := "="
	if c.calls() != 0 {
		calls = fmt.Sprintf("%+d", c.calls())
	}
	return []string{
		strconv.FormatUint(a.Calls, 10), strconv.FormatUint(b.Calls, 10), calls,
		a.Format(a.Total), b.Format(b.Total), signed(b.Total - a.Total),
		a.Format(a.Self), b.Format(b.Self), signed(c.self()),
		c.name,
	}
}

func signed(d time.Duration) string {
	if d < 0 {
		return "-" + human.Time(-d)
	}
	return "+" + human.Time(d)
}
