package trace

import (
	"fmt"
	"os"

	"cwrap/internal/format/framing"
)

// newUnnamedFile returns a temporary file that goes when it is closed, or cwrap ends.
func newUnnamedFile() (*os.File, error) {
	file, err := os.CreateTemp("", "cwrap-*.trace")
	if err == nil {
		_ = os.Remove(file.Name())
	}
	return file, err
}

// OpenPacked returns the file of a trace if that is packed, and otherwise a packed copy in a temporary file.
// Only making the copy calls progress.
func OpenPacked(path string, progress func(*Reader)) (framing.File, error) {
	file, isShared, err := OpenFile(path)
	if err != nil {
		return framing.File{}, err
	}
	frames, err := framesOf(file)
	if err != nil {
		return frames, err
	}
	if isPacked, _ := frames.Recognise(); isPacked {
		return frames, nil
	}
	if !isShared {
		defer func() { _ = file.Close() }()
	}
	packed, err := newUnnamedFile()
	if err == nil {
		_, err = Pack(file, packed, progress)
	}
	if err != nil {
		_ = packed.Close()
		return framing.File{}, fmt.Errorf("cannot pack %s into a temporary file (TMPDIR says where): %w", path, err)
	}
	return framesOf(packed)
}

func framesOf(file *os.File) (framing.File, error) {
	info, err := file.Stat()
	if err != nil {
		return framing.File{}, err
	}
	return framing.File{ReaderAt: file, Size: info.Size()}, nil
}
