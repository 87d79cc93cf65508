package launch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"cwrap/internal/trace"
)

// File is a trace file that a program is about to write.
type File struct {
	*trace.Recording
	Path string // absolute

	temporary bool
	previous  string // where the file that had this path waits, in case nothing gets recorded
}

// CreateTemporary makes a file that Close removes.
func CreateTemporary(options trace.RecordingOptions) (*File, error) {
	dir, err := filepath.Abs(os.TempDir())
	if err != nil {
		return nil, err
	}
	handle, err := os.CreateTemp(dir, "cwrap-*.trace")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file (TMPDIR says where): %w", err)
	}
	options.Discard = true
	return (&File{Path: handle.Name(), temporary: true}).start(handle, options)
}

// Create makes a file that replaces the one at path, unless nothing gets recorded. The old one is never
// truncated: that would crash a program that is still writing it.
func Create(path string, options trace.RecordingOptions) (*File, error) {
	f := &File{}
	var err error
	if path == "-" {
		return nil, errors.New("cannot record to standard output: a trace must be a regular file")
	}
	if f.Path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	if target, err := filepath.EvalSymlinks(f.Path); err == nil {
		f.Path = target
	}
	if info, err := os.Lstat(f.Path); err == nil {
		if !info.Mode().IsRegular() {
			return nil, fmt.Errorf("cannot record to %s: a trace must be a regular file", path)
		}
		f.previous = fmt.Sprintf("%s.old-%d", f.Path, os.Getpid())
		if err := os.Rename(f.Path, f.previous); err != nil {
			return nil, fmt.Errorf("cannot replace %s: %w", path, errors.Unwrap(err))
		}
	}
	handle, err := os.OpenFile(f.Path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot create %s: %w", path, errors.Unwrap(err)), f.restorePrevious())
	}
	return f.start(handle, options)
}

func (f *File) start(handle *os.File, options trace.RecordingOptions) (_ *File, err error) {
	if f.Recording, err = trace.NewRecording(handle, options); err != nil {
		return nil, errors.Join(err, handle.Close(), remove(f.Path), f.restorePrevious())
	}
	return f, nil
}

// Close closes the file, and removes it if it is temporary or nothing was recorded.
func (f *File) Close() error {
	keep := f.Traced() && !f.temporary
	err := f.Recording.Close()
	if keep {
		return errors.Join(err, remove(f.previous))
	}
	return errors.Join(err, remove(f.Path), f.restorePrevious())
}

func (f *File) restorePrevious() error {
	if f.previous == "" {
		return nil
	}
	return os.Rename(f.previous, f.Path)
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
