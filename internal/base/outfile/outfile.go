// Package outfile writes a command's output file whole or not at all.
package outfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"syscall"
)

// Write replaces the file at path with what fill writes. If anything fails, the old file stays.
// A device or pipe is written directly.
func Write(path string, perm fs.FileMode, fill func(io.Writer) error) error {
	return write(path, perm, fill, func(*Draft) error { return nil })
}

// Replace is Write for a file that stands for another, which may be the old one. It gets that one's permissions, and is on
// the disk before the old one goes.
func Replace(path string, other fs.FileInfo, fill func(io.Writer) error) error {
	return write(path, 0o600, fill, func(d *Draft) error {
		d.Imitate(other)
		return d.Sync()
	})
}

func write(path string, perm fs.FileMode, fill func(io.Writer) error, finish func(*Draft) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return named(path, path, err)
		}
		return named(path, path, cmp.Or(Buffered(file, fill), file.Close()))
	}
	draft, err := NewDraft(path, perm)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer draft.Discard()
	defer removeOnSignal(draft.name)()
	if err = Buffered(draft, fill); err == nil {
		err = finish(draft)
	}
	if err == nil {
		err = draft.Commit()
	}
	return named(path, draft.Target, err)
}

// removeOnSignal makes a signal that ends cwrap remove a file first, until stop is called.
func removeOnSignal(path string) (stop func()) {
	caught := make(chan os.Signal, 1)
	for _, s := range []os.Signal{syscall.SIGHUP, syscall.SIGINT, syscall.SIGTERM} {
		if !signal.Ignored(s) {
			signal.Notify(caught, s)
		}
	}
	go func() {
		if s, ok := (<-caught).(syscall.Signal); ok {
			_ = os.Remove(path)
			signal.Stop(caught)
			_ = syscall.Kill(os.Getpid(), s)
		}
	}()
	return func() {
		signal.Stop(caught)
		close(caught)
	}
}

// Buffered gives fill a buffer in front of w. A failure to write is reported even if fill ignores it.
func Buffered(w io.Writer, fill func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(w, 64<<10)
	if err := fill(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// named words an error about the file that was really opened as one about the path that the user gave.
func named(path, opened string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == opened {
		return fmt.Errorf("cannot write %s: %w", path, failure.Err)
	}
	return err
}
