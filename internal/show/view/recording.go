package view

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/base/naming"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/gaps"
	"cwrap/internal/trace/selection"
)

// A recording is a packed trace that several requests read at once, each through a reader of its own.
type recording struct {
	*outline
	file    io.ReaderAt
	size    int64
	table   *functionTable
	names   func() *naming.Set // for one search at a time
	path    string
	notices io.Writer

	mutex  sync.Mutex
	notes  []string // with the damage that any reader has met
	spares []*reader
}

// reader is for one goroutine at a time.
type reader struct {
	*trace.Reader
	outline *outline
	values  *annotate.Values
}

// openRecording packs a temporary copy of a trace that is not packed.
func openRecording(path string, notices io.Writer) (*recording, error) {
	original, err := trace.Open(path)
	if err != nil {
		return nil, selection.ExplainAbsence(path, err)
	}
	if err := original.Close(); err != nil {
		return nil, err
	}
	if original.CountsOnly {
		return nil, fmt.Errorf("%s holds counts only, so it has no calls to zoom to; cwrap view without --serve shows all of it", path)
	}
	if !original.IsPacked() {
		terminal.Notify(notices, path+" is not packed, so a temporary copy is packed first; cwrap pack does that for good")
	}
	progress := selection.NewProgress(notices, "packing", path)
	file, err := trace.OpenPacked(path, progress.Update)
	progress.Clear()
	if err != nil {
		return nil, err
	}
	c, err := newRecording(file.ReaderAt, file.Size, path, notices)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func newRecording(file io.ReaderAt, size int64, path string, notices io.Writer) (*recording, error) {
	c := &recording{file: file, size: size, path: path, notices: notices}
	return c, c.with(func(r *reader) error {
		c.outline = readOutline(r.Reader)
		r.outline = c.outline
		var seen []uint32
		for id, isSeen := range c.isSeen {
			if isSeen {
				seen = append(seen, uint32(id))
			}
		}
		c.table = newFunctionTable(&r.Trace, seen)
		c.names = sync.OnceValue(func() *naming.Set { return trace.NameSet(r.Functions) })
		c.notes = sentences(recordingNotes(&r.Trace))
		c.warn(selection.Remarks(&r.Trace)...)
		for _, gap := range gaps.Summary(gaps.OfStored(&r.Trace)) {
			c.notes = append(c.notes, human.Printable(gap)+".")
			terminal.Notify(notices, gap)
		}
		if r.ClockReset && !r.NoTime {
			c.warn("the processor's clock was reset, as by a suspend, so later times and the order between threads are wrong")
		}
		return nil
	})
}

// with lends a reader, and takes note of the damage that it has met.
func (c *recording) with(work func(*reader) error) error {
	r, err := c.borrow()
	if err != nil {
		return err
	}
	err = work(r)
	c.warn(selection.Losses(&r.Trace)...)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if err == nil || errors.Is(err, context.Canceled) {
		c.spares = append(c.spares, r)
	}
	return err
}

// warn tells the page and the terminal what they have not been told yet.
func (c *recording) warn(warnings ...string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, note := range sentences(warnings) {
		if note = human.Printable(note); !slices.Contains(c.notes, note) {
			c.notes = append(c.notes, note)
			terminal.Notify(c.notices, c.path+": "+warnings[i])
		}
	}
}

func (c *recording) borrow() (*reader, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if last := len(c.spares) - 1; last >= 0 {
		r := c.spares[last]
		c.spares = c.spares[:last]
		return r, nil
	}
	r, err := trace.NewReader(c.file, c.size)
	if err != nil {
		return nil, err
	}
	r.UseLastNames()
	return &reader{Reader: r, outline: c.outline, values: annotate.NewValues(&r.Trace)}, nil
}

func (c *recording) currentNotes() []string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return slices.Clone(c.notes)
}

// read hands on the events of some parts, with the outline's times, until consume returns false.
// It begins with the Enters of the calls that are open there.
func (r *reader) read(ctx context.Context, first, after int, consume func([]trace.Event) bool) error {
	if err := r.readParts(ctx, first, after, consume); err != nil || r.Damaged == 0 {
		return err
	}
	return r.findHoles(ctx, first, after)
}

func (r *reader) beginsCall(e *trace.Event) bool {
	return e.Kind == trace.Enter && e.Flags&trace.NoStart == 0 && !r.IsCarried()
}

func (r *reader) readParts(ctx context.Context, first, after int, consume func([]trace.Event) bool) error {
	if first >= after {
		return nil
	}
	r.ReadRange(r.outline.parts[first].first, r.outline.parts[after-1].after)
	calls := time.Duration(r.outline.startOf(first))
	for ctx.Err() == nil {
		events, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i := 0; r.NoTime && i < len(events); i++ {
			e := &events[i]
			if e.Time = calls; r.beginsCall(e) {
				calls++
			}
		}
		if !consume(events) {
			return nil
		}
	}
	return ctx.Err()
}

// sum adds up a range of time. Calls that cross its edges count with the part inside.
func (c *recording) sum(ctx context.Context, from, to int64, progress func(float64)) (result sums, err error) {
	err = c.with(func(r *reader) error {
		summer, window := newSummer(&r.Trace), selection.NewWindow(time.Duration(from), time.Duration(to))
		isWhole := from <= c.start && to >= c.end()
		first, after := c.partsOf(from, to)
		err := r.read(ctx, first, after, func(events []trace.Event) (goesOn bool) {
			progress(float64(int64(events[0].Time)-from) / float64(max(1, to-from)))
			goesOn = true
			if !isWhole {
				for i := range events {
					if e := &events[i]; e.Kind == trace.Enter && int64(e.Time) == to {
						e.Time++ // the window would take in a call that begins at its very end
					}
				}
				events, goesOn = window.Apply(events)
			}
			if len(events) > 0 {
				summer.add(events)
			}
			return goesOn
		})
		if err == nil {
			result = summer.finish(c.table)
		}
		return err
	})
	return result, err
}
