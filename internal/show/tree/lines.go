package tree

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/base/naming"
	"cwrap/internal/trace"
)

const (
	// maxIndent keeps deep recursion from taking quadratic space. Deeper lines state their depth.
	maxIndent = 100
	tenSpaces = "          "
	fifty     = tenSpaces + tenSpaces + tenSpaces + tenSpaces + tenSpaces
	spaces    = fifty + fifty + fifty + fifty
)

// style holds escape sequences. The zero value is for plain text.
type style struct {
	name, value, faint, alert, reset string
	threads                          []string
}

func colours() style {
	return style{
		name: "\x1b[1m", value: "\x1b[36m", faint: "\x1b[2m", alert: "\x1b[31m", reset: "\x1b[0m",
		threads: []string{"\x1b[32m", "\x1b[33m", "\x1b[35m", "\x1b[34m", "\x1b[36m"},
	}
}

func (s *style) paint(b []byte, colour, text string) []byte {
	if colour == "" || text == "" {
		return append(b, text...)
	}
	return append(append(append(b, colour...), text...), s.reset...)
}

func (p *Printer) name(function uint32) naming.Name {
	for int(function) >= len(p.names) {
		p.names = append(p.names, naming.Name{})
	}
	name := &p.names[function]
	if name.Text == "" {
		*name = p.trace.Names().Name(int(function))
		name.Text = human.Printable(name.Text)
	}
	return *name
}

// startLine returns the output with a line's prefixes added. The duration is that of ended, if there is one.
func (p *Printer) startLine(t *thread, depth int, ended *trace.Event) []byte {
	return p.startCallLine(t, depth, nil, ended)
}

// startCallLine is startLine for a line on which a call may begin.
func (p *Printer) startCallLine(t *thread, depth int, begun *call, ended *trace.Event) []byte {
	b := p.out
	if p.options.Timestamps {
		b = appendTimestamp(b, begun)
	}
	if p.options.Time {
		if ended == nil {
			b = append(b, spaces[:durationWidth+1]...)
		} else {
			b = appendColumn(b, ended.Duration, ended.Flags&(trace.NoStart|trace.NoEnd) != 0)
		}
		b = append(b, ' ', ' ')
	}
	b = append(b, t.label...)
	if t.stack != nil && t.stack.fiber != 0 {
		b = append(strconv.AppendInt(append(b, 'C'), int64(t.stack.fiber), 10), ' ')
	}
	b = append(b, spaces[:2*min(depth, maxIndent)]...)
	if depth > maxIndent {
		b = append(strconv.AppendInt(append(b, '<'), int64(depth), 10), '>', ' ')
	}
	return b
}

func (p *Printer) endLine(b []byte) {
	p.out = append(b, '\n')
	if len(p.out) >= bufferSize {
		_ = p.Flush() // the error is kept
	}
}

// callLine prints the held line: a whole call if its exit is given, or else its opening.
func (p *Printer) callLine(t *thread, exit *trace.Event) {
	depth := len(t.stack.calls) - 1
	c, s := &t.stack.calls[depth], &p.style
	b := append(p.startCallLine(t, depth, c, exit), '+', ' ')
	b = append(p.appendCall(b, c), ' ', '{')
	if exit != nil {
		b = p.appendResult(append(b, '}'), t)
	}
	b = append(append(b, ' '), s.faint...)
	b = append(appendNumber(append(b, "// "...), c), s.reset...)
	b = append(b, t.notes...)
	if c.where != "" {
		b = s.paint(append(b, ' '), s.faint, c.where)
	}
	if exit != nil {
		b = p.appendEnding(b, exit)
	}
	t.holding, t.notes = false, t.notes[:0]
	p.endLine(b)
}

func (p *Printer) closingLine(t *thread, exit *trace.Event) {
	b := p.appendResult(append(p.startLine(t, len(t.stack.calls), exit), '}'), t)
	b = append(append(b, ' '), p.style.faint...)
	b = p.name(exit.Func).AppendCall(append(b, "// "...), "")
	p.endLine(p.appendEnding(append(b, p.style.reset...), exit))
}

func (p *Printer) textLine(t *thread, text string) {
	p.endLine(append(append(p.startLine(t, len(t.stack.calls), nil), '-', ' '), text...))
}

// alertLine prints a line of cwrap's own among a call's lines.
func (p *Printer) alertLine(t *thread, text string) {
	p.endLine(p.style.paint(p.startLine(t, len(t.stack.calls), nil), p.style.alert, text))
}

func (p *Printer) repeatLine(e *trace.Event, calls, times uint64, took time.Duration) {
	t := p.threadOf(e)
	p.printHeld(t)
	text := "... the last call repeats "
	if calls > 1 {
		text = fmt.Sprintf("... the last %d calls repeat ", calls)
	}
	if times == 1 {
		text += "once more"
	} else {
		text += fmt.Sprintf("%d more times", times)
	}
	p.endLine(p.style.paint(p.startLine(t, len(t.stack.calls), &trace.Event{Duration: took}), p.style.faint, text))
}

func (p *Printer) appendCall(b []byte, c *call) []byte {
	s := &p.style
	name := p.name(c.function)
	b = s.paint(b, s.name, name.Text)
	if name.EndsInDetail && c.params == "" {
		return b
	}
	return append(s.paint(append(b, '('), s.value, c.params), ')')
}

func appendNumber(b []byte, c *call) []byte {
	switch {
	case c.number != 0:
		b = strconv.AppendUint(append(b, '#'), c.number, 10)
	case c.flags&trace.NoStart == 0:
		b = append(b, "#?"...)
	default:
		return append(b, "[already open]"...)
	}
	if c.flags&trace.NoStart != 0 {
		b = append(b, " [already open]"...)
	}
	return b
}

func (p *Printer) appendResult(b []byte, t *thread) []byte {
	if !t.hasResult {
		return b
	}
	b = append(append(b, " = "...), p.style.value...)
	return append(append(b, t.result...), p.style.reset...)
}

func (p *Printer) appendEnding(b []byte, exit *trace.Event) []byte {
	switch {
	case exit.Flags&trace.Unwound != 0:
		b = p.style.paint(append(b, ' '), p.style.alert, "[unwound]")
	case exit.Flags&trace.NoEnd != 0:
		b = p.style.paint(append(b, ' '), p.style.alert, "[unfinished]")
	}
	if exit.Flags&trace.Thrown != 0 {
		b = p.style.paint(append(b, ' '), p.style.alert, "[threw "+human.Printable(p.trace.Exception(exit))+"]")
	}
	return b
}

// labelNewThread labels a new thread's lines. The first thread gets its label when there is a second.
func (p *Printer) labelNewThread(t *thread) {
	if t.index == 0 && !p.threaded {
		return
	}
	if first := p.threads[0]; !p.threaded && first != nil {
		p.label(first)
	}
	p.threaded = true
	p.label(t)
}

func (p *Printer) label(t *thread) {
	colour := ""
	if n := len(p.style.threads); n > 0 {
		colour = p.style.threads[int(t.index)%n]
	}
	t.label = append(p.style.paint(nil, colour, fmt.Sprintf("T%d", t.index+1)), ' ')
	p.announce(t)
}

// announceName says that a thread has a new name.
func (p *Printer) announceName(t *thread) {
	if t.label != nil && t.announced != p.trace.Threads[t.index].Name {
		p.announce(t)
	}
}

func (p *Printer) announce(t *thread) {
	info := p.trace.Threads[t.index]
	t.announced = info.Name
	text := fmt.Sprintf("// thread %d", info.TID)
	if info.Name != "" {
		text += ` "` + info.Name + `"`
	}
	if process := info.Process; process.Index > 0 {
		text += fmt.Sprintf(" of process %d", process.PID)
		if process.ForkedFrom != nil {
			text += fmt.Sprintf(", forked from %d", process.ParentPID)
		} else if len(process.Args) > 0 {
			text += ": " + strings.Join(process.Args, " ")
		}
	}
	p.endLine(p.style.paint(p.startLine(&thread{label: t.label}, 0, nil), p.style.faint, human.Printable(text)))
}
