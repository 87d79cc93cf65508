// Package outfile writes a command's output file whole or not at all.
package outfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
)

// Write replaces the file at path with what fill writes. If anything fails, the old file stays.
// A device or pipe is written directly.
func Write(path string, perm fs.FileMode, fill func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return named(path, path, err)
		}
		return named(path, path, fillAndClose(file, fill))
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	draft := filepath.Join(filepath.Dir(target), fmt.Sprintf(".cwrap-%016x", rand.Uint64()))
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return named(path, draft, err)
	}
	defer removeOnSignal(draft)()
	err = fillAndClose(file, fill)
	if err == nil {
		err = os.Rename(draft, target)
	}
	if err != nil {
		_ = os.Remove(draft)
	}
	return named(path, draft, err)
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

func fillAndClose(file *os.File, fill func(io.Writer) error) error {
	err := Buffered(file, fill)
	if closing := file.Close(); err == nil {
		err = closing
	}
	return err
}

// named words an error about the file that was really opened as one about the path that the user gave.
func named(path, opened string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == opened {
		return fmt.Errorf("cannot write %s: %w", path, failure.Err)
	}
	return err
}
