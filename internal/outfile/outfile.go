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
	"path/filepath"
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
	if err = fillAndClose(file, fill); err == nil {
		err = os.Rename(draft, target)
	}
	if err != nil {
		_ = os.Remove(draft)
	}
	return named(path, draft, err)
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
	if failure := (*fs.PathError)(nil); errors.As(err, &failure) && failure.Path == opened {
		return fmt.Errorf("cannot write %s: %w", path, failure.Err)
	}
	return err
}
