package tui

import (
	"strings"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"

	"cwrap/internal/base/human"
)

const (
	foldedMark   = "▸ "
	unfoldedMark = "▾ "
	cutMark      = "…"
	barMark      = "█"
	troughMark   = "░"
)

// plainSymbols are for terminals without Unicode.
var plainSymbols = map[rune]string{'▸': ">", '▾': "v", '…': "~", '█': "#", '░': "."}

type styles struct{ plain, name, value, faint, alert, heading, bar tcell.Style }

func newStyles(colour bool) styles {
	plain := tcell.StyleDefault
	s := styles{plain: plain, name: plain.Bold(true), value: plain, faint: plain.Dim(true), alert: plain.Bold(true), heading: plain.Underline(true), bar: plain}
	if colour {
		s.value, s.alert, s.bar = plain.Foreground(tcell.ColorTeal), plain.Foreground(tcell.ColorMaroon), plain.Foreground(tcell.ColorOlive)
	}
	return s
}

// canvas is some whole rows of the screen.
type canvas struct {
	screen             tcell.Screen
	top, width, height int
}

// pen writes one row from left to right. All text passes through it, and is escaped here.
type pen struct {
	screen     tcell.Screen
	x, y, end  int
	isSelected bool
}

func (c *canvas) row(index int, isSelected bool) *pen {
	p := &pen{screen: c.screen, y: c.top + index, end: c.width, isSelected: isSelected}
	if index >= c.height {
		p.end = 0
	}
	if isSelected {
		p.write(strings.Repeat(" ", p.end), tcell.StyleDefault)
		p.x = 0
	}
	return p
}

func printable(text string) string { return strings.ReplaceAll(human.Printable(text), "\t", " ") }

// write ends the row with a mark if the text does not fit.
func (p *pen) write(text string, style tcell.Style) *pen {
	if p.isSelected {
		style = tcell.StyleDefault.Reverse(true)
	}
	const mostBytesInCell = 32
	text = printable(text[:min(len(text), mostBytesInCell*(p.end+1))])
	for state := -1; text != "" && p.x <= p.end && p.end > 0; {
		var cluster string
		var width int
		cluster, text, width, state = uniseg.FirstGraphemeClusterInString(text, state)
		if p.x+width > p.end {
			p.cut(style)
		} else if width > 0 {
			p.screen.Put(p.x, p.y, cluster, style)
			p.x += width
		}
	}
	return p
}

func (p *pen) cut(style tcell.Style) {
	x := p.end - 1
	if _, _, width := p.screen.Get(x-1, p.y); width > 1 {
		p.screen.Put(x-1, p.y, " ", style)
	}
	p.screen.Put(x, p.y, cutMark, style)
	p.x = p.end + 1
}

// column writes ASCII aligned to the right, and a space.
func (p *pen) column(text string, width int, style tcell.Style) *pen {
	return p.write(strings.Repeat(" ", max(0, width-len(text)))+text+" ", style)
}

func (p *pen) room() int { return max(0, p.end-p.x) }

// shorten drops the outer scopes of a name that is too wide, since its end says most.
func shorten(name string, width int) string {
	short, nesting := name, 0
	for at := 0; at < len(name) && len(short) > width && !strings.HasPrefix(name[at:], "operator"); at++ {
		switch name[at] {
		case '<', '(', '{':
			nesting++
		case '>', ')', '}':
			nesting--
		case ':':
			if nesting == 0 && strings.HasPrefix(name[at:], "::") {
				short = cutMark + name[at:]
			}
		}
	}
	return short
}

// wrap breaks escaped text into lines, at spaces where it can.
func wrap(text string, width int) (lines []string) {
	for {
		end, lastSpace, used := 0, 0, 0
		for end < len(text) {
			cluster, _, cells, _ := uniseg.FirstGraphemeClusterInString(text[end:], -1)
			if used += cells; used > width && end > 0 {
				break
			}
			if end += len(cluster); cluster == " " {
				lastSpace = end
			}
		}
		if end == len(text) {
			return append(lines, text)
		}
		if lastSpace > 0 {
			end = lastSpace
		}
		lines, text = append(lines, text[:end]), text[end:]
	}
}

// cursor is the selected line of a list, and the row of the screen that it is on.
type cursor struct{ at, row int }

func (c *cursor) moveIn(length, by int) {
	to := max(0, min(c.at+by, length-1))
	c.at, c.row = to, c.row+to-c.at
}

// top returns the first line to show, and keeps the cursor on the screen.
func (c *cursor) top(height int) int {
	c.row = max(0, min(c.row, height-1))
	return max(0, c.at-c.row)
}

// indenter keeps deep lines on the screen, by leaving out the levels that are far above the cursor's.
type indenter struct{ base, most int }

func newIndenter(shallowest, selected, room int) indenter {
	most := max(1, room/4)
	if selected <= most {
		return indenter{most: most + 2}
	}
	return indenter{base: max(shallowest, selected-most), most: most + 2}
}

// indent states the level of a line whose indentation cannot show it.
func (in indenter) indent(p *pen, level int, style tcell.Style) {
	steps := max(0, min(level-in.base, in.most))
	p.write(strings.Repeat("  ", steps), style)
	if steps != level-in.base {
		p.write("<"+human.Count(level)+"> ", style)
	}
}
