package doctor

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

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
func (w *workspace) compile(c compiler, args ...string) outcome {
	script := `cwrap=$1; shift; exec "$cwrap" ` + c.command + ` "$@"`
	if c.hasCwrap() {
		script = `shift; exec ` + c.command + ` "$@"`
	}
	return w.run("/bin/sh", append([]string{"-c", script, c.variable, w.cwrap}, args...)...)
}
