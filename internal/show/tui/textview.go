package tui

import (
	"strings"

	"cwrap/internal/show/tui/calls"
)

// textView shows wrapped paragraphs: the warnings, the keys, or the whole of a line.
type textView struct {
	app        *app
	paragraphs []string
	empty      string
	lines      []string // as last drawn
	top        int
}

func (v *textView) draw(c *canvas) {
	v.lines = v.lines[:0]
	for _, paragraph := range v.paragraphs {
		v.lines = append(v.lines, "")
		for line := range strings.SplitSeq(paragraph, "\n") {
			v.lines = append(v.lines, wrap(printable(line), c.width-1)...)
		}
	}
	if len(v.lines) == 0 {
		v.lines = append(v.lines, "", v.empty)
	}
	v.top = max(0, min(v.top, len(v.lines)-c.height))
	for row, line := range v.lines[v.top:min(len(v.lines), v.top+c.height)] {
		c.row(row, false).write(" "+line, v.app.styles.plain)
	}
}

func (v *textView) describe() string {
	switch {
	case v.top+v.app.bodyHeight() < len(v.lines):
		return "more below"
	case v == v.app.warnings && v.app.summing != nil:
		return "more may be found while the trace is summed"
	}
	return ""
}

func (v *textView) hints() string  { return "" }
func (v *textView) move(lines int) { v.top = max(0, v.top+lines) }
func (v *textView) act(action)     {}

func (v *textView) search(text string, d calls.Direction) {
	if at, isFound := v.app.searchList(len(v.lines), v.top, text, d, func(i int) string { return v.lines[i] }); isFound {
		v.top = at
	}
}

// searchList finds the next of a list's lines that has a text, going round its end.
func (a *app) searchList(length, from int, text string, d calls.Direction, line func(int) string) (at int, isFound bool) {
	sought := strings.ToLower(text)
	for step := 1; step <= length; step++ {
		if at = (from + int(d)*step + length) % length; strings.Contains(strings.ToLower(line(at)), sought) {
			return at, true
		}
	}
	a.notice = "no match for " + text
	return 0, false
}
