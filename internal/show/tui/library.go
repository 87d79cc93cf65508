package tui

import (
	"errors"
	"sync"
	"sync/atomic"

	"cwrap/internal/format/framing"
	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// library gives background work random access to the trace. It has two sources, so that a search does not hold up scrolling.
type library struct {
	pager, finder sharedSource
	packing       atomic.Pointer[task] // set while a copy of the trace is being packed
}

type sharedSource struct {
	sync.Mutex
	open func() (*calls.Source, error)
}

func newLibrary(path string, filters *selection.Options, shown *selection.Stream) *library {
	l := &library{}
	packed := sync.OnceValues(func() (framing.File, error) { return l.openPacked(path) })
	open := func() (*calls.Source, error) {
		file, err := packed()
		if err != nil {
			return nil, err
		}
		reader, err := trace.NewReader(file.ReaderAt, file.Size)
		if err != nil {
			return nil, err
		}
		if err := checkUnchanged(shown, &reader.Trace); err != nil {
			return nil, err
		}
		return calls.NewSource(reader, filters, shown.HasThread), nil
	}
	l.pager.open, l.finder.open = sync.OnceValues(open), sync.OnceValues(open)
	return l
}

// checkUnchanged is for each later opening of the path, since the names of functions come from the first.
func checkUnchanged(shown *selection.Stream, reopened *trace.Trace) error {
	if !reopened.Started.Equal(shown.Started) || len(reopened.Functions) != len(shown.Functions) {
		return errors.New(shown.Path + " has changed since tui opened it; start tui again")
	}
	return nil
}

func (l *library) openPacked(path string) (framing.File, error) {
	packing := &task{verb: "not packed (see cwrap pack): indexing"}
	defer l.packing.Store(nil)
	return trace.OpenPacked(path, func(r *trace.Reader) {
		packing.advance(r.Progress())
		l.packing.Store(packing)
	})
}

// use runs work with the source, and returns the losses that the source knows of then.
func (s *sharedSource) use(work func(*calls.Source) error) (losses []string, err error) {
	s.Lock()
	defer s.Unlock()
	source, err := s.open()
	if err != nil {
		return nil, err
	}
	if source.Trace().CountsOnly {
		return nil, errors.New("the trace holds counts and no calls")
	}
	err = work(source)
	return selection.Losses(source.Trace()), err
}
