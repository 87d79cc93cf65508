package doctor

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// lab runs cwrap and the compilers as a user would, in a temporary folder.
type lab struct {
	*page
	ctx   context.Context
	cwrap string // this executable
	dir   string
}

// patience leaves room for the first link, which compiles the runtime.
const patience = 5 * time.Minute

// outcome is what a command printed. If it failed, the messages end with how.
type outcome struct {
	stdout   string
	messages []string
	failed   bool
}

func (l *lab) run(name string, args ...string) outcome {
	const maxMessages = 8
	ctx, cancel := context.WithTimeout(l.ctx, patience)
	defer cancel()
	var stdout, stderr strings.Builder
	command := exec.CommandContext(ctx, name, args...)
	command.Stdout, command.Stderr, command.WaitDelay = &stdout, &stderr, time.Second
	command.Env = append(os.Environ(), "LC_ALL=C", "CWRAP_DEBUG=", "CWRAP_KEEP=")
	err := command.Run()
	if l.ctx.Err() != nil {
		l.err = cmp.Or(l.err, errors.New("interrupted")) // which also ends the printing
	}
	messages := strings.FieldsFunc(stderr.String(), func(r rune) bool { return r == '\n' })
	if err != nil && len(messages) == 0 {
		messages = []string{err.Error()}
	}
	return outcome{stdout.String(), messages[:min(len(messages), maxMessages)], err != nil}
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

// compiler is what CC or CXX says.
type compiler struct {
	language string // as people write it
	variable string
	command  string // text for the shell, as make takes it
	isNamed  bool   // by the user
}

func newCompiler(language, variable, fallback string) compiler {
	command := strings.TrimSpace(os.Getenv(variable))
	return compiler{language, variable, cmp.Or(command, fallback), command != ""}
}

func (c compiler) gccLanguage() string { return "-x" + strings.ToLower(c.language) }

func (c compiler) hasCwrap() bool {
	return slices.ContainsFunc(strings.Fields(c.command), func(word string) bool {
		name := filepath.Base(strings.Trim(word, `"'`))
		return name == "cwrap" || strings.HasPrefix(name, "cwrap-")
	})
}

// compile runs the compiler through cwrap: the one that its command has, or else this one.
func (l *lab) compile(c compiler, args ...string) outcome {
	script := `cwrap=$1; shift; exec "$cwrap" ` + c.command + ` "$@"`
	if c.hasCwrap() {
		script = `shift; exec ` + c.command + ` "$@"`
	}
	return l.run("/bin/sh", append([]string{"-c", script, c.variable, l.cwrap}, args...)...)
}
