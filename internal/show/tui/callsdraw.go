package tui

import (
	"fmt"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/show/tree"
	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace"
)

const (
	startWidth       = len("999.999999999s")
	durationWidth    = len(">999.999 ms")
	roomForStarts    = 100
	roomForDurations = 40
)

func (v *callsView) draw(c *canvas) {
	styles := &v.app.styles
	heading := c.row(0, false)
	v.drawTimes(heading, "start", "duration", true)
	room := heading.room()
	heading.write("  "+v.stackName(), styles.heading).write(strings.Repeat(" ", heading.room()), styles.heading)
	if len(v.lines) == 0 {
		c.row(1, false).write(" "+v.whyEmpty(), styles.plain)
		return
	}
	top := v.top(c.height - 1)
	if v.before == calls.Start {
		v.row = v.at - top
	}
	lines := v.lines[top:max(top, min(len(v.lines), top+c.height-1))]
	shallowest := v.selected().Level
	for i := range lines {
		shallowest = min(shallowest, lines[i].Level)
	}
	indenter := newIndenter(shallowest, v.selected().Level, room)
	for row := range lines {
		l, p := &lines[row], c.row(1+row, top+row == v.at)
		v.drawTimes(p, startOf(l), durationOf(l), false)
		indenter.indent(p, l.Level, styles.faint)
		switch l.Kind {
		case calls.Call:
			v.drawCall(p, l)
		case calls.Message:
			p.write("- "+l.Text, styles.plain)
		case calls.Alert:
			p.write(l.Text, styles.alert)
		}
	}
}

func (v *callsView) stackName() string {
	threads := v.app.threads
	at := threads.find(v.stack)
	switch {
	case at < 0 || !v.hasBegun:
		return ""
	case len(threads.stacks) == 1:
		return threads.stacks[at].name
	}
	return fmt.Sprintf("%s (%s of %s; [ and ] change)", threads.stacks[at].name, human.Count(at+1), human.Count(len(threads.stacks)))
}

func (v *callsView) whyEmpty() string {
	switch {
	case v.problem != "":
		return v.problem
	case v.isLoading || v.app.finding != nil:
		return "Reading..."
	case v.hasBegun:
		return "There are no calls here. Press 4 for the other threads."
	}
	return "No calls are shown. Press 4 for the threads, or 5 for the warnings."
}

func (v *callsView) drawTimes(p *pen, start, duration string, isHeading bool) {
	startStyle, durationStyle := v.app.styles.faint, v.app.styles.plain
	if isHeading {
		startStyle, durationStyle = v.app.styles.heading, v.app.styles.heading
	}
	if v.app.hasTimes() && p.end >= roomForStarts {
		p.column(start, startWidth, startStyle)
	}
	if v.app.hasTimes() && p.end >= roomForDurations {
		p.column(duration, durationWidth, durationStyle)
	}
}

func startOf(l *calls.Line) string {
	if l.Flags&trace.NoStart != 0 {
		return ""
	}
	start := max(0, l.Time)
	return fmt.Sprintf("%d.%09ds", int64(start/time.Second), int64(start%time.Second))
}

func durationOf(l *calls.Line) string {
	if l.Kind != calls.Call {
		return ""
	}
	text := string(tree.AppendDuration(nil, l.Duration))
	if l.Flags&(trace.NoStart|trace.NoEnd) != 0 {
		text = ">" + text
	}
	if l.Duration >= time.Second {
		text += " "
	}
	return text
}

func (v *callsView) drawCall(p *pen, l *calls.Line) {
	styles := &v.app.styles
	p.write(foldMark(l.HasInside, l.Fold != calls.Closed), styles.faint)
	rest := len("() = // ") + len(l.Text) + len(l.Result) + len(numberOf(l))
	p.write(shorten(v.app.name(l.Func), max(p.room()/2, p.room()-rest)), styles.name)
	if l.Text != "" || !v.app.stream.Names().Name(int(l.Func)).EndsInDetail {
		p.write("(", styles.plain).write(l.Text, styles.value).write(")", styles.plain)
	}
	if l.HasResult {
		p.write(" = ", styles.plain).write(l.Result, styles.value)
	}
	p.write(" // "+numberOf(l), styles.faint).write(l.Notes, styles.plain).write(endingOf(l), styles.alert)
}

func numberOf(l *calls.Line) string {
	switch wasOpen := l.Flags&trace.NoStart != 0; {
	case wasOpen && l.Number == 0:
		return "[already open]"
	case wasOpen:
		return fmt.Sprintf("#%d [already open]", l.Number)
	case l.Number == 0:
		return "#?"
	}
	return fmt.Sprint("#", l.Number)
}

func endingOf(l *calls.Line) (marks string) {
	if l.Flags&trace.Unwound != 0 {
		marks = " [unwound]"
	} else if l.Flags&trace.NoEnd != 0 {
		marks = " [unfinished]"
	}
	if l.Flags&trace.Thrown != 0 {
		marks += " [threw " + l.Exception + "]"
	}
	return marks
}

func (v *callsView) describe() string {
	l := v.selected()
	if l == nil {
		return ""
	}
	var parts []string
	if start := startOf(l); start != "" && v.app.hasTimes() {
		parts = append(parts, "at "+start)
	}
	if l.Level > 0 {
		parts = append(parts, fmt.Sprintf("depth %d in %s", l.Level, shorten(v.app.name(l.Parent.Func), 40)))
	}
	if v.app.threads.isFiber(l.Stack) {
		parts = append(parts, fmt.Sprint("on T", l.Thread+1))
	}
	if l.Kind == calls.Call {
		parts = append(parts, v.app.function(l.Func).File)
	}
	return strings.Join(parts, ", ")
}

func (v *callsView) hints() string { return "Enter fold  s slowest  / search  t time  i whole line" }

func (v *callsView) inspect(l *calls.Line) {
	paragraphs := []string{l.Text}
	if l.Kind == calls.Call {
		paragraphs = []string{printable(v.app.name(l.Func)) + " " + numberOf(l) + endingOf(l)}
		for _, part := range [][2]string{{"arguments", l.Text}, {"notes", strings.TrimSpace(l.Notes)}} {
			if part[1] != "" {
				paragraphs = append(paragraphs, part[0]+": "+part[1])
			}
		}
		if l.HasResult {
			paragraphs = append(paragraphs, "result: "+l.Result)
		}
		if v.app.hasTimes() {
			paragraphs = append(paragraphs, "duration: "+durationOf(l))
		}
	}
	v.app.overlay = &textView{app: v.app, paragraphs: append(paragraphs, v.describe())}
}
