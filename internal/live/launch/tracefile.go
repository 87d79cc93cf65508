package launch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"cwrap/internal/live/proc"
	"cwrap/internal/live/waits"
	"cwrap/internal/trace"
)

// File is a trace file that a program is about to write.
type File struct {
	*trace.Recording
	Path string // absolute

	handle    *os.File
	temporary bool
	waits     *waits.Watcher // nil if the trace can have none
	previous  string         // where the file that had this path waits, in case nothing gets recorded
	standIn   *standIn       // what is recorded in, if the writer cannot reach Path
	packing   *packing       // nil if it is to stay as it is recorded
	isPacked  bool
}

// Options say what a File is for.
type Options struct {
	trace.RecordingOptions
	Writer int // the pid of the process that will write it, if that runs already
}

// CreateTemporary makes a file that Close removes.
func CreateTemporary(options Options) (*File, error) {
	dir, err := filepath.Abs(os.TempDir())
	if err != nil {
		return nil, err
	}
	handle, err := os.CreateTemp(dir, "cwrap-*.trace")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file (TMPDIR says where): %w", err)
	}
	options.Discard = true
	return (&File{Path: handle.Name(), handle: handle, temporary: true}).start(options)
}

// Create makes a file that replaces the one at path, unless nothing gets recorded. The old one is never
// truncated: that would crash a program that is still writing it.
func Create(path string, options Options) (*File, error) {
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
	f.handle, err = os.OpenFile(f.Path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot create %s: %w", path, errors.Unwrap(err)), f.restorePrevious())
	}
	return f.start(options)
}

func (f *File) start(options Options) (_ *File, err error) {
	options.Locate = new(locator).locate
	options.Namespace = proc.OwnPIDNamespace()
	if options.Writer != 0 {
		own := options.Namespace
		options.Namespace = cmp.Or(proc.PIDNamespace(options.Writer), own)
		options.Foreign = options.Namespace != own
	}
	recorded := f.handle
	if options.Writer != 0 && !proc.Reaches(options.Writer, f.Path) {
		if f.standIn, err = createStandIn(options.Writer); err != nil {
			return nil, errors.Join(err, f.handle.Close(), f.discard())
		}
		recorded = f.standIn.handle
	}
	if f.Recording, err = trace.NewRecording(recorded, options.RecordingOptions); err != nil {
		return nil, errors.Join(err, recorded.Close(), f.closeStandIn(), f.discard())
	}
	return f, nil
}

// isInPlace reports whether the path still leads to this file. Another recording may have taken it.
func (f *File) isInPlace() bool {
	own, err := f.handle.Stat()
	named, errNamed := os.Stat(f.Path)
	return err == nil && errNamed == nil && os.SameFile(own, named)
}

// WritersPath returns the path at which the program finds the file.
func (f *File) WritersPath() string {
	if f.standIn != nil {
		return f.standIn.path
	}
	return f.Path
}

// Close closes the file, and removes it if it is temporary or nothing was recorded.
func (f *File) Close() error {
	keep := f.Traced() && !f.temporary
	f.packing.close()
	err := f.Recording.Close()
	if keep && f.standIn != nil && !f.isPacked {
		if _, copying := io.Copy(f.handle, f.standIn.reader); copying != nil {
			copying = fmt.Errorf("the trace is left at %s among the process's own files: %w", f.standIn.path, copying)
			return errors.Join(err, copying, f.handle.Close(), f.standIn.close(), f.discard())
		}
	}
	err = errors.Join(err, f.closeStandIn())
	if keep {
		return errors.Join(err, remove(f.previous))
	}
	return errors.Join(err, f.discard())
}

// closeStandIn also closes the file that it stood in for, which no Recording has taken over.
func (f *File) closeStandIn() error {
	if f.standIn == nil {
		return nil
	}
	return errors.Join(f.handle.Close(), f.standIn.remove())
}

func (f *File) discard() error { return errors.Join(remove(f.Path), f.restorePrevious()) }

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
