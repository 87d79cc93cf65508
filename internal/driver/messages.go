package driver

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// statusNotFound is a shell's status for a command that does not exist.
const statusNotFound = 127

// Failure is an end with a particular exit status. Cause is nil if gcc has said what is wrong.
type Failure struct {
	Status int
	Cause  error
}

func (f *Failure) Error() string {
	if f.Cause == nil {
		return fmt.Sprintf("exit status %d", f.Status)
	}
	return f.Cause.Error()
}

// pathError names the file and the cause, without the system call.
func pathError(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Notes are printed where they arise, because the process is usually replaced before it could return to main.

func debugf(format string, args ...any) {
	if on, _ := switchVariable(debugVariable); on {
		fmt.Fprintf(os.Stderr, "cwrap: "+format+"\n", args...)
	}
}

func warnf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "cwrap: warning: "+format+"\n", args...)
}

// passWarningToken hands all stages of one gcc command a counter that can be read once, so that a command with many
// sources still gives one warning about its target.
func passWarningToken() error {
	fd, err := unix.Eventfd(1, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err == nil {
		fd, err = inherit(fd)
	}
	if err != nil {
		return os.Unsetenv(tokenVariable)
	}
	return os.Setenv(tokenVariable, strconv.Itoa(fd))
}

func takeWarningToken() bool {
	fd, err := strconv.Atoi(os.Getenv(tokenVariable))
	if kind, _ := os.Readlink(descriptorPath(fd)); err != nil || !strings.Contains(kind, "[eventfd]") {
		return true
	}
	_, err = unix.Read(fd, make([]byte, 8))
	return err == nil
}

// shellWords spells a command so that it can be pasted into a shell.
func shellWords(command []string) string {
	words := make([]string, len(command))
	for i, word := range command {
		words[i] = word
		if word == "" || strings.ContainsAny(word, " \t\n\"'\\$&|;<>()*?[]{}#~`!") {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
