package selection

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// IsTerminal reports whether w writes to a terminal that understands escape sequences.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// IsWatched reports whether what goes to w may reach the terminal at once, directly or through a pager.
func IsWatched(w io.Writer) bool {
	if file, ok := w.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeNamedPipe != 0 {
			return true
		}
	}
	return IsTerminal(w)
}

// Colour reports whether output to w should be coloured.
func Colour(w io.Writer) bool { return IsTerminal(w) && os.Getenv("NO_COLOR") == "" }

const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
	batchesPerCheck  = 256
	eraseLine        = "\r\x1b[K"
)

// progress shows how far a slow read has come. A nil progress shows nothing.
type progress struct {
	terminal io.Writer
	path     string
	due      time.Time
	batches  uint
	shown    bool
}

func newProgress(w io.Writer, path string) *progress {
	if !IsTerminal(w) {
		return nil
	}
	return &progress{terminal: w, path: human.Printable(path), due: time.Now().Add(progressDelay)}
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
	_, _ = fmt.Fprintf(p.terminal, "%sreading %s: %.0f%%", eraseLine, p.path, 100*r.Progress())
}

func (p *progress) clear() {
	if p != nil && p.shown {
		p.shown = false
		_, _ = io.WriteString(p.terminal, eraseLine)
	}
}
