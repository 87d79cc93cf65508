package outfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Draft is a file that takes the place of another once it is whole. Where the file system allows, it has no name until
// then, so that nothing is left behind however cwrap ends.
type Draft struct {
	*os.File
	Target string // the path that it is to get

	name    string
	isNamed bool
}

// NewDraft starts a file that is to replace the one at path, or the one that a link there leads to.
func NewDraft(path string, perm fs.FileMode) (*Draft, error) {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	d := &Draft{Target: path, name: filepath.Join(filepath.Dir(path), fmt.Sprintf(".cwrap-%016x", rand.Uint64()))}
	if descriptor, err := unix.Open(filepath.Dir(path), unix.O_WRONLY|unix.O_TMPFILE|unix.O_CLOEXEC, uint32(perm)); err == nil {
		d.File = os.NewFile(uintptr(descriptor), path)
		if _, err := os.Stat(d.descriptorPath()); err == nil {
			return d, nil
		}
		_ = d.Close() // without /proc it could not be given a name
	}
	descriptor, err := unix.Open(d.name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, uint32(perm))
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: path, Err: err}
	}
	d.File, d.isNamed = os.NewFile(uintptr(descriptor), path), true
	return d, nil
}

func (d *Draft) descriptorPath() string { return fmt.Sprint("/proc/self/fd/", d.Fd()) }

// Imitate gives the draft the permissions of another file, and its owner if that is allowed.
func (d *Draft) Imitate(other fs.FileInfo) {
	if status, ok := other.Sys().(*syscall.Stat_t); ok {
		_ = d.Chown(int(status.Uid), int(status.Gid))
	}
	_ = d.Chmod(other.Mode().Perm()) // some file systems have none
}

// Empty drops what has been written.
func (d *Draft) Empty() error {
	_, err := d.Seek(0, io.SeekStart)
	return errors.Join(err, d.Truncate(0))
}

// Commit puts the draft in its place.
func (d *Draft) Commit() error {
	var err error
	if !d.isNamed {
		err = unix.Linkat(unix.AT_FDCWD, d.descriptorPath(), unix.AT_FDCWD, d.name, unix.AT_SYMLINK_FOLLOW)
		d.isNamed = err == nil
	}
	if err == nil {
		err = d.Close()
	}
	if err == nil {
		err = unix.Rename(d.name, d.Target)
	}
	if errno, isBare := errors.AsType[unix.Errno](err); isBare {
		return &fs.PathError{Op: "replace", Path: d.Target, Err: errno}
	}
	return err
}

// Discard removes the draft, unless it has been committed.
func (d *Draft) Discard() {
	_ = d.Close()
	if d.isNamed {
		_ = os.Remove(d.name)
	}
}
