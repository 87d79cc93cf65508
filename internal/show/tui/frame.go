package tui

import (
	"fmt"
	"strings"

	"github.com/rivo/uniseg"

	"cwrap/internal/base/human"
)

// frameRows are the tabs at the top, and the description and status at the bottom.
const frameRows = 3

func (a *app) bodyHeight() int {
	_, height := a.screen.Size()
	return max(1, height-frameRows)
}

func (a *app) draw() {
	a.screen.Clear()
	a.screen.HideCursor()
	width, height := a.screen.Size()
	whole := &canvas{screen: a.screen, width: width, height: height}
	a.drawTabs(whole.row(0, false))
	a.front().draw(&canvas{screen: a.screen, top: 1, width: width, height: a.bodyHeight()})
	if height > frameRows {
		whole.row(height-2, false).write(a.front().describe(), a.styles.value)
		a.drawStatus(whole.row(height-1, false))
	}
	a.screen.Show()
}

func (a *app) drawTabs(p *pen) {
	const roomForTitles = 60
	for i, t := range a.tabs {
		label, style := fmt.Sprint(" ", i+1), a.styles.plain
		if p.end >= roomForTitles || t.view == a.current {
			label += " " + t.title
		}
		if count := len(a.warnings.paragraphs); t.view == a.warnings && count > 0 {
			label, style = fmt.Sprintf("%s (%d)", label, count), a.styles.alert
		}
		p.write(label+" ", style.Reverse(t.view == a.current))
	}
	if p.room() > 4 {
		p.write(strings.Repeat(" ", max(1, p.room()-uniseg.StringWidth(printable(a.title)))), a.styles.plain).write(a.title, a.styles.faint)
	}
}

func (a *app) drawStatus(p *pen) {
	if a.prompt != nil {
		lines := wrap(printable(a.prompt.label+a.prompt.text), p.end-1)
		p.write(lines[len(lines)-1], a.styles.plain)
		a.screen.ShowCursor(p.x, p.y)
		return
	}
	if a.notice != "" {
		p.write(a.notice, a.styles.name)
		return
	}
	if packing := a.library.packing.Load(); packing != nil {
		p.write(packing.String()+"  ", a.styles.bar)
	} else if a.finding != nil && a.finding.isIncidental {
		p.write(a.finding.String()+"  ", a.styles.bar)
	} else if a.finding != nil {
		p.write(a.finding.String()+" (Esc stops)  ", a.styles.bar)
	} else if a.current == a.calls && a.calls.isLoading {
		p.write(fmt.Sprintf("reading at %.0f%%  ", 100*a.calls.share), a.styles.bar)
	}
	if a.summing != nil {
		p.write(a.summing.String()+"  ", a.styles.bar)
	}
	if count := len(a.warnings.paragraphs); count > 0 && a.current != a.warnings {
		p.write("5: "+human.Plural(count, "warning")+"  ", a.styles.alert)
	}
	if a.overlay != nil {
		p.write("q close", a.styles.faint)
	} else {
		p.write("? keys  q quit  "+a.current.hints(), a.styles.faint)
	}
}

func (a *app) drawBar(p *pen, share float64, width int, trough string) {
	filled := max(0, min(width, int(share*float64(width)+0.5)))
	p.write(strings.Repeat(barMark, filled), a.styles.bar).write(strings.Repeat(trough, width-filled)+" ", a.styles.faint)
}
