package trace

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"cwrap/internal/base/terminal"
	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// StandardInput is the path that names no file.
const StandardInput = "-"

// Open opens a stored trace. To read a trace twice, open it twice: that works for a pipe too.
func Open(path string) (*Reader, error) {
	file, isShared, err := OpenFile(path)
	if err != nil {
		return nil, err
	}
	r, err := openFile(file)
	if err != nil {
		if !isShared {
			_ = file.Close()
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !isShared {
		r.closer = file
	}
	return r, nil
}

// spooled has a copy of each pipe that has been read, by path. The copies have no names, and go when cwrap ends.
var spooled struct {
	sync.Mutex
	files map[string]*os.File
}

// OpenFile returns a regular file with what a path holds. One that isShared must stay open.
func OpenFile(path string) (file *os.File, isShared bool, err error) {
	spooled.Lock()
	defer spooled.Unlock()
	if file := spooled.files[path]; file != nil {
		return file, true, nil
	}
	file = os.Stdin
	if path != StandardInput {
		if file, err = os.Open(path); err != nil {
			return nil, false, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file, file == os.Stdin, nil
	}
	defer func(pipe *os.File) { _ = pipe.Close() }(file)
	if file, err = spool(file); err != nil {
		return nil, false, fmt.Errorf("%s: %w", path, err)
	}
	if spooled.files == nil {
		spooled.files = map[string]*os.File{}
	}
	spooled.files[path] = file
	return file, true, nil
}

// spool copies a pipe to a temporary file, since a trace's index is at its end.
func spool(pipe *os.File) (*os.File, error) {
	if info, err := pipe.Stat(); err == nil && info.IsDir() {
		return nil, errors.New("a folder, not a cwrap trace")
	}
	if terminal.IsTerminal(pipe) {
		return nil, errors.New("a terminal, not a cwrap trace")
	}
	start, err := io.ReadAll(io.LimitReader(pipe, int64(len(wire.Magic))))
	if err != nil {
		return nil, err
	}
	file, err := newUnnamedFile()
	if err == nil {
		_, err = file.Write(start)
	}
	if err == nil && string(start) == wire.Magic { // anything else is refused, and may have no end
		_, err = io.Copy(file, pipe)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("cannot copy it to a temporary file (TMPDIR says where): %w", err)
	}
	return file, nil
}

func openFile(file *os.File) (*Reader, error) {
	isGrowing := hasWriter(file) // first, since the writer may end while the file is indexed
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	r, err := NewReader(file, info.Size())
	if err == nil {
		r.Growing = isGrowing
	}
	return r, err
}

// NewReader reads a stored trace of the given size.
func NewReader(file io.ReaderAt, size int64) (*Reader, error) {
	r, frames := newReader(file, size), framing.File{ReaderAt: file, Size: size}
	var err error
	if isPacked, hasStart := frames.Recognise(); isPacked {
		err = r.indexPacked(frames, hasStart)
	} else {
		err = r.indexRecorded()
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Reader) indexRecorded() error {
	end, err := r.readHeader()
	if err != nil {
		return err
	}
	r.findMissing(end, r.scan(span{wire.BlockSize, r.size}))
	r.finishIndex()
	return r.err
}
