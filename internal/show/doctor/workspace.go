package doctor

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// workspace runs cwrap and the compilers as a user would, in a temporary folder.
type workspace struct {
	*printer
	ctx   context.Context
	cwrap string // this executable
	dir   string

	foreign string // the processor of a trial program that this machine could not run
}

// commandTimeout leaves room for the first link, which compiles the runtime.
const commandTimeout = 5 * time.Minute

// outcome is what a command printed. If it failed, the messages end with how.
type outcome struct {
	stdout   string
	messages []string
	failed   bool
}

func (w *workspace) run(name string, args ...string) outcome {
	const maxMessages = 8
	ctx, cancel := context.WithTimeout(w.ctx, commandTimeout)
	defer cancel()
	var stdout, stderr strings.Builder
	command := exec.CommandContext(ctx, name, args...)
	command.Stdout, command.Stderr, command.WaitDelay = &stdout, &stderr, time.Second
	command.Env = append(os.Environ(), "LC_ALL=C", "CWRAP_DEBUG=", "CWRAP_KEEP=")
	err := command.Run()
	if w.ctx.Err() != nil {
		w.err = cmp.Or(w.err, errors.New("interrupted")) // which also ends the printing
	}
	messages := strings.FieldsFunc(stderr.String(), func(r rune) bool { return r == '\n' })
	if err != nil && len(messages) == 0 {
		messages = []string{err.Error()}
	}
	return outcome{stdout.String(), messages[:min(len(messages), maxMessages)], err != nil}
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }
