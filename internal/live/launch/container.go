package launch

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
)

// A program in a container has other files than cwrap. One that cwrap starts inherits the trace as a descriptor.
// One that runs already gets a trace among its own files.

const (
	handedDescriptor = 1000 // high, to leave a program the numbers that it would get without cwrap
	spareDescriptors = 8    // below a lower limit, where the runtime puts its own
)

// handOver opens the file again, for the next child to inherit, and returns the value of CWRAP_RECORD_INHERITED.
// If that fails, the path has to do.
func (f *File) handOver() (setting string, release func()) {
	var status unix.Stat_t
	low, err := unix.Open(f.Path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", func() {}
	}
	defer func() { _ = unix.Close(low) }()
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // this limit always exists
	high, err := unix.FcntlInt(uintptr(low), unix.F_DUPFD, int(min(handedDescriptor, limit.Cur-spareDescriptors)))
	if err != nil {
		return "", func() {}
	}
	_ = unix.Fstat(high, &status) // it is open
	trace.LockAsHeir(uintptr(high))
	return fmt.Sprintf("%x:%x:%x", high, status.Dev, status.Ino), func() { _ = unix.Close(high) }
}

// scratchFolders are where a container may have room for a trace.
var scratchFolders = []string{"/tmp", "/var/tmp", "/dev/shm", "/run", "/"}

// standIn is a file among a process's own, which it writes in place of one that it cannot reach.
type standIn struct {
	root   *os.Root
	path   string   // as the process knows it
	handle *os.File // for the Recording
	reader *os.File // outlasts that
}

func createStandIn(pid int) (_ *standIn, err error) {
	s := &standIn{}
	if s.root, err = os.OpenRoot(proc.Path(pid, "root")); err != nil {
		return nil, err
	}
	if !s.createAs(pid) {
		return nil, errors.Join(s.root.Close(), fmt.Errorf("process %d has files of its own, and can write to none of %s; "+
			"name a folder that has the same path inside and outside, with -o or TMPDIR", pid, strings.Join(scratchFolders, ", ")))
	}
	if s.reader, err = os.Open(pathOf(s.handle)); err != nil {
		return nil, errors.Join(err, s.handle.Close(), s.root.Remove("."+s.path), s.root.Close())
	}
	return s, nil
}

func (s *standIn) createAs(pid int) bool {
	defer actAsOwnerOf(pid)()
	for _, folder := range scratchFolders {
		s.path = filepath.Join(folder, "cwrap-"+rand.Text()+".trace")
		if handle, err := s.root.OpenFile("."+s.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
			s.handle = handle
			return true
		}
	}
	return false
}

// actAsOwnerOf gives this goroutine a process's rights to files, if cwrap is root, until restore is called.
func actAsOwnerOf(pid int) (restore func()) {
	runtime.LockOSThread()
	if uid, gid, ok := proc.FileOwner(pid); ok {
		_, _ = unix.Setfsgid(gid), unix.Setfsuid(uid) // these report no failure
	}
	return func() {
		_, _ = unix.Setfsuid(os.Geteuid()), unix.Setfsgid(os.Getegid())
		runtime.UnlockOSThread()
	}
}

func (s *standIn) close() error { return errors.Join(s.reader.Close(), s.root.Close()) }

func (s *standIn) remove() error {
	err := s.root.Remove("." + s.path)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, s.close())
}

// locator finds the files of modules whose paths mean something else here, or nothing.
type locator struct {
	held []*os.File // those without a name
}

// locate is a trace.RecordingOptions.Locate.
func (l *locator) locate(pid int, module *trace.Module) (path string, lasts bool) {
	for _, mapping := range proc.Mappings(pid) {
		if module.Low < mapping.Start || module.Low >= mapping.End || mapping.Is(module.Path) {
			continue
		}
		if name := mapping.Name(); name != "" {
			return name, true
		}
		for _, file := range l.held {
			if mapping.Is(pathOf(file)) {
				return pathOf(file), false
			}
		}
		if file := mapping.Open(); file != nil {
			l.held = append(l.held, file)
			return pathOf(file), false
		}
	}
	return module.Path, false
}

func pathOf(file *os.File) string { return fmt.Sprint("/proc/self/fd/", file.Fd()) }
