package launch

import (
	"errors"
	"io"
	"syscall"
	"time"

	"cwrap/internal/base/terminal"
	"cwrap/internal/show/tree"
	"cwrap/internal/trace"
)

// How long a program may be quiet before the line of the call it is in gets printed unfolded.
// A person watches a terminal; elsewhere it matters more that the lines do not depend on timing.
const (
	terminalQuietTime = 100 * time.Millisecond
	fileQuietTime     = 3 * time.Second
)

// LiveTree prints a recording while it grows.
type LiveTree struct {
	*trace.Follower
	Printer   *tree.Printer
	quietTime time.Duration
}

// TreeOptions returns the options for printing a trace, whose tables are still empty when it is called.
type TreeOptions func(*trace.Trace) tree.Options

// NewLiveTree follows a file that was created with the Follow option.
func NewLiveTree(file *File, out io.Writer, treeOptions TreeOptions) *LiveTree {
	live := &LiveTree{Follower: file.Follow(), quietTime: fileQuietTime}
	options := treeOptions(&live.Trace)
	options.Colour = terminal.Colour(out)
	live.Printer = tree.NewPrinter(out, &live.Trace, options)
	if terminal.IsTerminal(out) {
		live.quietTime = terminalQuietTime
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
			} else if time.Since(lastEvents) > l.quietTime {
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
