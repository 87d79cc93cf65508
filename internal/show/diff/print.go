package diff

import (
	"fmt"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Terminal styles.
const (
	plain = ""
	bold  = "1"
	faint = "2"
	red   = "31"
	green = "32"
	cyan  = "36"
)

const maxText = 300

type printer struct {
	strings.Builder
	*comparison
	store   *store
	details [2]map[place]*detail
}

func (p *printer) println(style, text string) {
	if p.Colour && style != plain {
		text = "\x1b[" + style + "m" + text + "\x1b[m"
	}
	p.WriteString(text + "\n")
}

func (p *printer) printHeads(calls [2]uint64) {
	for s, stream := range p.streams {
		facts := human.Plural(calls[s], "call")
		if stream.End != nil {
			facts += ", " + stats.Outcome(stream.End)
		}
		p.println(bold, fmt.Sprintf("%s %s: %s (%s)", [...]string{"---", "+++"}[s], human.Printable(stream.Path), stats.Command(stream.Trace), facts))
	}
}

// printCaveats says when a difference, or the lack of one, may come from the recording and not the program.
func (p *printer) printCaveats() {
	a, b := p.streams[sideA], p.streams[sideB]
	switch {
	case len(selection.Losses(a.Trace))+len(selection.Losses(b.Trace)) > 0:
		p.println(plain, "Some events are missing, so this says only how the recorded parts compare.")
	case a.Filtered != b.Filtered:
		p.println(plain, "Only one of the two was recorded with filters.")
	case a.Filtered:
		p.println(plain, "Both were recorded with filters, so this says only how the recorded calls compare.")
	}
	if a.HasThrows != b.HasThrows && a.SawExceptions() != b.SawExceptions() {
		p.println(plain, "One program was built by an earlier cwrap, which marks no exceptions, so they are not compared.")
	}
}

func (p *printer) printAll(runs [2]*run, walk *walker) {
	p.printHeads([2]uint64{runs[sideA].calls, runs[sideB].calls})
	for i, d := range walk.found {
		p.println(plain, "")
		p.println(cyan, fmt.Sprintf("@@ difference %d: %s @@", i+1, p.locate(d)))
		p.printDifference(d)
	}
	p.println(plain, "")
	switch {
	case walk.more:
		p.println(plain, "More differences follow; --max 0 shows them all.")
	case p.differ:
		p.println(plain, human.Plural(len(walk.found), "difference")+".")
	case !p.Values && (runs[sideA].hasMessages || runs[sideB].hasMessages):
		p.println(plain, "The call trees are the same. --values compares arguments, results and messages too.")
	default:
		p.println(plain, "The call trees are the same.")
	}
	p.printValueCaveats(runs)
	p.printCaveats()
}

func (p *printer) locate(d *difference) string {
	for s, stack := range d.stacks {
		if d.stacks[1-s] == nil {
			return fmt.Sprintf("%s, which only %s has", stack.name, human.Printable(p.streams[s].Path))
		}
	}
	return fmt.Sprintf("%s, after %s", either(d.stacks[sideA].name, d.stacks[sideB].name), human.Plural(d.after, "call"))
}

// either gives A's and B's version of something, or just one if they agree.
func either(a, b string) string {
	if a == b {
		return a
	}
	return a + " | " + b
}

func marker(in [2]bool) (mark, style string) {
	switch in {
	case only(sideA):
		return "- ", red
	case only(sideB):
		return "+ ", green
	}
	return "  ", plain
}

func (p *printer) printDifference(d *difference) {
	for _, l := range d.lines {
		mark, style := marker(l.in)
		if l.kind == framesLine || l.kind == earlierLine {
			style = faint
		}
		p.println(style, mark+strings.Repeat("  ", min(l.depth, 40))+p.describe(d, l))
	}
	for s, calls := range d.omitted {
		if mark, style := marker(only(side(s))); calls > 0 {
			p.println(style, mark+"... "+human.Plural(calls, "more call"))
		}
	}
}

func (p *printer) describe(d *difference, l line) string {
	switch {
	case l.kind == framesLine:
		return "... " + human.Plural(l.count, "frame")
	case l.kind == earlierLine:
		return "... " + human.Plural(l.count, "earlier call")
	case l.kind == moreLine && l.count == 0:
		return "... more messages"
	case l.kind == moreLine:
		return "... " + human.Plural(l.count, "more call")
	case l.kind == endLine && l.count > 0:
		return p.describeEnd(l.label) + " (likewise " + human.Plural(l.count, "caller") + ")"
	case l.kind == endLine:
		return p.describeEnd(l.label)
	case l.function == messageKey:
		return "// " + shown(p.store.texts[l.text])
	}
	return p.describeCall(d, l)
}

func (p *printer) describeEnd(l label) string {
	name := callName(p.keys.names[l.function], "")
	switch {
	case l.ending == unwound:
		return name + " is unwound"
	case l.ending == thrown:
		return name + " throws " + shown(p.store.texts[l.result])
	case l.ending == unfinished:
		return name + " does not return in this trace"
	case l.result != 0:
		return name + " returns " + shown(p.store.texts[l.result])
	}
	return name + " returns"
}

func (p *printer) describeCall(d *difference, l line) string {
	var calls, numbers []string
	for s, in := range l.in {
		if !in {
			continue
		}
		detail := p.details[s][place{d.stacks[s].id, l.position[s]}]
		call := callName(p.keys.names[l.function], shown(detail.arguments))
		number := "#?"
		if detail.result != "" {
			call += " = " + shown(detail.result)
		}
		if detail.number != 0 {
			number = fmt.Sprintf("#%d", detail.number)
		}
		calls = append(calls, call)
		numbers = append(numbers, number)
	}
	last := len(calls) - 1
	text := calls[0] + " " + either(numbers[0], numbers[last])
	if calls[0] != calls[last] {
		text = either(calls[0]+" "+numbers[0], calls[last]+" "+numbers[last])
	}
	if l.count > 0 {
		text += " [" + human.Plural(l.count, "call") + " inside]"
	}
	if l.ending == thrown {
		return text + " [threw " + shown(p.store.texts[l.result]) + "]"
	}
	return text + [...]string{unwound: " [unwound]", unfinished: " [does not return]"}[l.ending]
}

// callName adds arguments to a name. One that ends in its signature or file has parentheses enough.
func callName(name, arguments string) string {
	if arguments == "" && strings.HasSuffix(name, ")") && !strings.HasSuffix(name, "operator()") {
		return name
	}
	return name + "(" + arguments + ")"
}

func shown(text string) string { return human.Printable(stats.Clip(text, maxText)) }
