package selection

import (
	"fmt"
	"io"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
)

const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
	batchesPerCheck  = 256
	eraseLine        = "\r\x1b[K"
)

// Progress shows how far a slow read has come. A nil Progress shows nothing.
type Progress struct {
	out     io.Writer
	task    string
	due     time.Time
	batches uint
	shown   bool
}

// NewProgress returns nil unless w is a terminal.
func NewProgress(w io.Writer, verb, path string) *Progress {
	if !terminal.IsTerminal(w) {
		return nil
	}
	return &Progress{out: w, task: verb + " " + human.Printable(path), due: time.Now().Add(progressDelay)}
}

// Update is for after each batch.
func (p *Progress) Update(r *trace.Reader) { p.show(r.Progress) }

func (p *Progress) show(share func() float64) {
	if p == nil {
		return
	}
	p.batches++
	if p.batches%batchesPerCheck != 0 || time.Now().Before(p.due) {
		return
	}
	p.due = time.Now().Add(progressInterval)
	p.shown = true
	_, _ = fmt.Fprintf(p.out, "%s%s: %.0f%%", eraseLine, p.task, 100*share())
}

// Clear removes what is shown.
func (p *Progress) Clear() {
	if p != nil && p.shown {
		p.shown = false
		_, _ = io.WriteString(p.out, eraseLine)
	}
}
