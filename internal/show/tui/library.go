package tui

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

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

func newLibrary(path string, filters *selection.Options, hasThread func(uint32) bool) *library {
	l := &library{}
	packed := sync.OnceValues(func() (*os.File, error) { return l.packedFile(path) })
	open := func() (*calls.Source, error) {
		file, err := packed()
		if err != nil {
			return nil, err
		}
		info, err := file.Stat()
		if err != nil {
			return nil, err
		}
		reader, err := trace.NewReader(file, info.Size())
		if err != nil {
			return nil, err
		}
		return calls.NewSource(reader, filters, hasThread), nil
	}
	l.pager.open, l.finder.open = sync.OnceValues(open), sync.OnceValues(open)
	return l
}

// packedFile returns the trace, or else a packed copy that has no name and goes when cwrap ends.
func (l *library) packedFile(path string) (*os.File, error) {
	file, _, err := trace.OpenFile(path)
	if err != nil {
		return nil, err
	}
	packing := &task{verb: "not packed (see cwrap pack): indexing"}
	defer l.packing.Store(nil)
	var copied lazyFile
	_, err = trace.Pack(file, &copied, func(r *trace.Reader) {
		packing.advance(r.Progress())
		l.packing.Store(packing)
	})
	if errors.Is(err, trace.ErrPacked) {
		return file, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot index it in a temporary file (TMPDIR says where): %w", err)
	}
	return copied.file, nil
}

// lazyFile is a temporary file that is made by the first write, so that a packed trace needs none.
type lazyFile struct{ file *os.File }

func (f *lazyFile) Write(data []byte) (n int, err error) {
	if f.file == nil {
		if f.file, err = os.CreateTemp("", "cwrap-*.trace"); err != nil {
			return 0, err
		}
		_ = os.Remove(f.file.Name())
	}
	return f.file.Write(data)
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
