package launch

import (
	"errors"
	"io"
	"syscall"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// How long a program may be quiet before the line of the call it is in gets printed unfolded.
// A person watches a terminal; elsewhere it matters more that the lines do not depend on timing.
const (
	terminalPatience = 100 * time.Millisecond
	filePatience     = 3 * time.Second
)

// LiveTree prints a recording while it grows.
type LiveTree struct {
	*trace.Follower
	Printer  *tree.Printer
	patience time.Duration
}

// Look returns the options for printing a trace, whose tables are still empty when it is called.
type Look func(*trace.Trace) tree.Options

// NewLiveTree follows a file that was created with the Follow option.
func NewLiveTree(file *File, out io.Writer, look Look) *LiveTree {
	live := &LiveTree{Follower: file.Follow(), patience: filePatience}
	options := look(&live.Trace)
	options.Colour = selection.Colour(out)
	live.Printer = tree.NewPrinter(out, &live.Trace, options)
	if selection.IsTerminal(out) {
		live.patience = terminalPatience
	}
	return live
}

// Print prints events until done is closed and all have been read. After each round of reading it calls
// idle, with the output's error if it has failed. Reading goes on regardless, since writers wait for that.
// A closed pipe is no error.
func (l *LiveTree) Print(done <-chan struct{}, idle func(output error)) error {
	lastEvents := time.Now()
	for busy := false; ; {
		events, err := l.Next()
		switch {
		case err == nil:
			busy = true
			_ = l.Printer.Print(events) // Flush returns the error again
		case errors.Is(err, trace.ErrIdle):
			if busy {
				busy = false
				lastEvents = time.Now()
			} else if time.Since(lastEvents) > l.patience {
				l.Printer.Release()
			}
			idle(l.Printer.Flush())
			if isClosed(done) {
				l.Finish()
			} else {
				l.Wait()
			}
		case errors.Is(err, io.EOF):
			if err := l.Printer.Close(); !errors.Is(err, syscall.EPIPE) {
				return err
			}
			return nil
		default:
			l.Abandon()
			return errors.Join(err, l.Printer.Close())
		}
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Warn reports the patterns that matched nothing, and what the trace of an attached process lacks.
func Warn(notices io.Writer, t *trace.Trace, rules *filter.Rules) {
	warn(notices, t, rules, gapsOfAttached(t))
}

func warn(notices io.Writer, t *trace.Trace, rules *filter.Rules, found []trace.BuildGap) {
	tellOfGaps(notices, found)
	for _, warning := range append(rules.Unmatched(selection.Candidates(t)), selection.Losses(t)...) {
		selection.Notify(notices, warning)
	}
}
