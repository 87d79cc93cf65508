package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace/stats"
)

// sumsView is the summed tree, or the report, which is a tree of one level.
type sumsView struct {
	app     *app
	isTree  bool
	root    *sum // nil until the sums have come
	totals  stats.Totals
	rows    []*sum
	columns []column
	order   int // the column that sorts
	cursor
}

type column struct {
	title   string
	isCount bool
	value   func(*sum) int64
	text    func(*sum) string
	width   int
}

func countColumn(title string, count func(*sum) uint64) column {
	return column{
		title: title, isCount: true,
		value: func(s *sum) int64 { return int64(count(s)) }, text: func(s *sum) string { return human.Count(count(s)) },
	}
}

func newSumsView(a *app, isTree bool) *sumsView {
	v := &sumsView{app: a, isTree: isTree}
	count := countColumn("calls", func(s *sum) uint64 { return s.Calls })
	switch {
	case a.hasTimes():
		v.columns = []column{
			{title: "total", value: func(s *sum) int64 { return int64(s.Total) }, text: func(s *sum) string { return s.Format(s.Total) }},
			{title: "self", value: func(s *sum) int64 { return int64(s.Self) }, text: func(s *sum) string { return s.Format(s.Self) }},
			count,
			{title: "max", value: func(s *sum) int64 { return int64(s.Max) }, text: longest},
		}
		if !isTree {
			v.order = 1
		}
	case isTree:
		v.columns = []column{countColumn("with callees", func(s *sum) uint64 { return s.allCalls }), count}
	default:
		v.columns = []column{count}
	}
	return v
}

func longest(s *sum) string {
	if !s.Timed {
		return "-"
	}
	return human.Time(s.Max)
}

func (v *sumsView) take(root *sum, totals stats.Totals) {
	v.root, v.totals = root, totals
	for i := range v.columns {
		c := &v.columns[i]
		c.width = max(len(c.title)+1, len(">1.00ms"))
		if c.isCount {
			c.width = max(c.width, len(human.Count(totals.Calls)))
		}
	}
	v.sort()
	if len(root.children) > 0 {
		v.unfoldHeaviest(root.children[0])
	}
	v.list(nil)
}

// unfoldHeaviest follows the callees that take most of their caller's time, or make most of its calls.
func (v *sumsView) unfoldHeaviest(s *sum) {
	const mostLevels = 12
	s.isOpen = true
	if weight := v.columns[0].value; len(s.children) > 0 && 2*weight(s.children[0]) > weight(s) && s.level < mostLevels {
		v.unfoldHeaviest(s.children[0])
	}
}

func (v *sumsView) sort() {
	value := v.columns[v.order].value
	sortInside := func(s *sum) bool {
		slices.SortFunc(s.children, func(a, b *sum) int { return cmp.Or(cmp.Compare(value(b), value(a)), cmp.Compare(a.ID, b.ID)) })
		return true
	}
	sortInside(v.root)
	v.root.each(sortInside)
}

// list finds the visible rows, and puts the cursor on one of them.
func (v *sumsView) list(selected *sum) {
	v.rows = v.rows[:0]
	v.root.each(func(s *sum) bool {
		v.rows = append(v.rows, s)
		return s.isOpen
	})
	v.move(max(0, slices.Index(v.rows, selected)) - v.at)
}

func (v *sumsView) name(s *sum) string {
	if s.marker != "" {
		return s.marker
	}
	return v.app.name(s.ID)
}

// fitting returns the columns that leave room for names. The one that sorts is the last to go.
func (v *sumsView) fitting(width int) (indexes []int) {
	room := width - max(24, width/2) - v.columns[v.order].width - 1
	for i, c := range v.columns {
		if i != v.order {
			room -= c.width + 1
		}
		if i == v.order || room >= 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func (v *sumsView) draw(c *canvas) {
	a, styles := v.app, &v.app.styles
	if len(v.rows) == 0 {
		v.drawEmpty(c)
		return
	}
	const barWidth, roomForBars = 8, 100
	columns, hasBars := v.fitting(c.width), c.width >= roomForBars
	heading := c.row(0, false)
	for _, i := range columns {
		if title := v.columns[i].title; i == v.order {
			heading.column("*"+title, v.columns[i].width, styles.heading.Bold(true))
		} else {
			heading.column(title, v.columns[i].width, styles.heading)
		}
	}
	if hasBars {
		heading.column("", barWidth, styles.heading)
	}
	top := v.top(c.height - 1)
	rows := v.rows[top:max(top, min(len(v.rows), top+c.height-1))]
	shallowest := v.rows[v.at].level
	for _, s := range rows {
		shallowest = min(shallowest, s.level)
	}
	indenter := newIndenter(shallowest, v.rows[v.at].level, heading.room())
	heading.write("  function", styles.heading).write(strings.Repeat(" ", heading.room()), styles.heading)
	for row, s := range rows {
		p := c.row(1+row, top+row == v.at)
		for _, i := range columns {
			text := ""
			if s.marker == "" {
				text = v.columns[i].text(s)
			}
			p.column(text, v.columns[i].width, styles.plain)
		}
		if hasBars {
			p.isSelected = false // a reversed bar would show the rest
			a.drawBar(p, v.share(s), barWidth, " ")
			p.isSelected = top+row == v.at
		}
		indenter.indent(p, s.level, styles.faint)
		p.write(foldMark(len(s.children) > 0, s.isOpen), styles.faint)
		p.write(shorten(v.name(s), p.room()), styles.name)
	}
}

func foldMark(hasInside, isOpen bool) string {
	switch {
	case !hasInside:
		return "  "
	case isOpen:
		return unfoldedMark
	}
	return foldedMark
}

// share is a row's part of the whole, in the column that sorts.
func (v *sumsView) share(s *sum) float64 {
	c, whole := v.columns[v.order], float64(v.totals.Self)
	if c.isCount {
		whole = float64(v.totals.Calls)
	}
	return float64(c.value(s)) / max(1, whole)
}

func (v *sumsView) drawEmpty(c *canvas) {
	a, p := v.app, c.row(1, false).write(" ", v.app.styles.plain)
	switch {
	case a.summing != nil:
		a.drawBar(p, float64(a.summing.share.Load())/100, min(40, c.width/2), troughMark)
		p.write(a.summing.String(), a.styles.plain)
		meanwhile := " Press 3 to see the calls meanwhile."
		if a.report.root != nil {
			meanwhile = " Press 2 for the report or 3 for the calls meanwhile."
		}
		c.row(3, false).write(meanwhile, a.styles.plain)
	case a.stream.CountsOnly && v.isTree:
		p.write("The trace holds counts and no calls. Press 2 for them.", a.styles.plain)
	default:
		p.write("There are no calls. Press 5 for the warnings.", a.styles.plain)
	}
}

func (v *sumsView) describe() string {
	if len(v.rows) == 0 || v.rows[v.at].marker != "" {
		return ""
	}
	s := v.rows[v.at]
	text := fmt.Sprintf("%s of %s", human.Count(s.Calls), human.Plural(v.totals.Calls, "call"))
	if v.app.hasTimes() {
		text += fmt.Sprintf(", %.1f%% of the time", 100*float64(s.Total)/max(1, float64(v.totals.Self)))
	}
	if v.isTree {
		text += fmt.Sprint(", depth ", s.level)
	}
	return text + ", " + v.app.function(s.ID).File
}

func (v *sumsView) hints() string {
	if v.isTree {
		return "Enter fold  s slowest call  / search  o sort"
	}
	return "s slowest call  / search  o sort"
}

func (v *sumsView) move(lines int) { v.moveIn(len(v.rows), lines) }

func (v *sumsView) act(what action) {
	if len(v.rows) == 0 {
		return
	}
	s := v.rows[v.at]
	switch {
	case what == reorder:
		v.order = (v.order + 1) % len(v.columns)
		v.sort()
		if !v.isTree {
			s = nil
		}
	case s.marker != "" && (what == slowest || what == inspect):
	case what == slowest && v.isTree:
		v.app.findSlowest(s.ID, s.callers())
	case what == slowest, what == choose && !v.isTree:
		v.app.findSlowest(s.ID, nil)
	case what == inspect:
		v.inspect(s)
	case what == choose:
		s.isOpen = !s.isOpen
	case what == unfold:
		s.isOpen = true
	case what == unfoldAll:
		s.isOpen = true
		s.each(func(inner *sum) bool { inner.isOpen = true; return true })
	case what == fold && s.isOpen && len(s.children) > 0:
		s.isOpen = false
	case what == fold && s.parent != v.root:
		s = s.parent
	}
	v.list(s)
}

func (v *sumsView) inspect(s *sum) {
	var figures, callers []string
	for _, c := range v.columns {
		figures = append(figures, c.title+" "+c.text(s))
	}
	for outer := s.parent; outer != v.root; outer = outer.parent {
		callers = append(callers, "in "+printable(v.name(outer)))
	}
	f := v.app.function(s.ID)
	v.app.overlay = &textView{app: v.app, paragraphs: []string{
		printable(v.name(s)) + "\n" + printable(f.Symbol) + "\n" + printable(f.File), strings.Join(figures, ", "), strings.Join(callers, "\n"),
	}}
}

// search also finds folded rows, and unfolds the way to them.
func (v *sumsView) search(text string, d calls.Direction) {
	if len(v.rows) == 0 {
		v.app.notice = "there are no sums to search"
		return
	}
	var all []*sum
	v.root.each(func(s *sum) bool { all = append(all, s); return true })
	at, isFound := v.app.searchList(len(all), slices.Index(all, v.rows[v.at]), text, d, func(i int) string { return v.name(all[i]) })
	if !isFound {
		return
	}
	for outer := all[at].parent; outer != nil; outer = outer.parent {
		outer.isOpen = true
	}
	v.list(all[at])
	v.row = min(v.at, v.app.bodyHeight()/2)
}
