// Package doctor is the `cwrap doctor` command. CheckMachine and Examine are its two halves.
package doctor

import (
	"fmt"
	"io"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/base/terminal"
)

// grade says how a finding bears on tracing.
type grade int

const (
	info grade = iota
	good
	warning
	failure
)

// The word and the terminal's colour code for each grade.
var (
	gradeWords   = [...]string{info: "-", good: "ok", warning: "warn", failure: "FAIL"}
	gradeColours = [...]string{info: "2", good: "32", warning: "33", failure: "1;31"}
)

const (
	bold       = "1"
	gradeWidth = 4
	topicWidth = 12
)

// printer prints findings as they come, since trial builds take a moment.
type printer struct {
	out     io.Writer
	colour  bool
	started bool
	counts  [failure + 1]int
	err     error // the first from out
}

func newPrinter(out io.Writer) *printer { return &printer{out: out, colour: terminal.Colour(out)} }

// heading also serves for the verdict at the end.
func (p *printer) heading(text string) {
	if p.started {
		p.println("")
	}
	p.started = true
	p.println(p.styled(bold, human.Printable(text)))
}

// finding prints one row, with its details under its text.
func (p *printer) finding(g grade, topic, text string, details ...string) {
	p.counts[g]++
	word := p.styled(gradeColours[g], fmt.Sprintf("%-*s", gradeWidth, gradeWords[g]))
	p.println(fmt.Sprintf("  %s  %-*s  %s", word, topicWidth, human.Printable(topic), human.Printable(text)))
	for _, detail := range details {
		p.println(strings.Repeat(" ", 2+gradeWidth+2+topicWidth+2) + human.Printable(detail))
	}
}

func (p *printer) styled(code, text string) string {
	if !p.colour {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

func (p *printer) println(line string) {
	if p.err == nil {
		_, p.err = fmt.Fprintln(p.out, line)
	}
}
