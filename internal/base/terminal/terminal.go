// Package terminal tells whether output reaches a terminal, and prints cwrap's own messages safely there.
package terminal

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"cwrap/internal/base/human"
)

// IsTerminal reports whether w writes to a terminal that understands escape sequences.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// IsWatched reports whether what goes to w may reach the terminal at once, directly or through a pager.
func IsWatched(w io.Writer) bool {
	if file, ok := w.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeNamedPipe != 0 {
			return true
		}
	}
	return IsTerminal(w)
}

// Colour reports whether output to w should be coloured.
func Colour(w io.Writer) bool { return IsTerminal(w) && os.Getenv("NO_COLOR") == "" }

// Notify prints one of cwrap's own messages. Names in it cannot drive the terminal.
func Notify(w io.Writer, message string) {
	_, _ = fmt.Fprintln(w, "cwrap:", human.Printable(message))
}
