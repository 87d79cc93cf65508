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

// progress shows how far a slow read has come. A nil progress shows nothing.
type progress struct {
	out     io.Writer
	path    string
	due     time.Time
	batches uint
	shown   bool
}

func newProgress(w io.Writer, path string) *progress {
	if !terminal.IsTerminal(w) {
		return nil
	}
	return &progress{out: w, path: human.Printable(path), due: time.Now().Add(progressDelay)}
}

func (p *progress) update(r *trace.Reader) {
	if p == nil {
		return
	}
	p.batches++
	if p.batches%batchesPerCheck != 0 || time.Now().Before(p.due) {
		return
	}
	p.due = time.Now().Add(progressInterval)
	p.shown = true
	_, _ = fmt.Fprintf(p.out, "%sreading %s: %.0f%%", eraseLine, p.path, 100*r.Progress())
}

func (p *progress) clear() {
	if p != nil && p.shown {
		p.shown = false
		_, _ = io.WriteString(p.out, eraseLine)
	}
}
