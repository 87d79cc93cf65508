// Package runtime holds the sources of the C runtime that cwrap links into programs.
//
// Its folders are layers, and each uses only those after it:
//
//	entry -> log or record -> core -> sites -> base and arch
//
// The exception is arch/x86_64/entry, the hooks' assembly, which is part of entry.
package runtime

import (
	"embed"
	"strings"
)

// Sources has the folder c: the runtime, the lists that say how to compile it (*.txt), the objects that
// frame a link (link/) and the headers that user code sees (include/).
//
//go:embed c
var Sources embed.FS

// ColdUnit names the source that includes every C file that is not hot. A program's symbol table has it in place of theirs.
const ColdUnit = "cwrap_cold.c"

// Flags returns the compiler's flags for every file.
func Flags() []string { return list("c/flags.txt") }

// ColdFlags returns the flags that follow those for the cold unit.
func ColdFlags() []string { return list("c/cold_flags.txt") }

// HotFiles returns the C files that are compiled for speed, by their paths from c.
func HotFiles() []string { return list("c/hot.txt") }

// list returns the words of a file in which # starts a comment.
func list(name string) (words []string) {
	text, err := Sources.ReadFile(name)
	if err != nil {
		panic(err) // the name is a constant, and the file is part of this program
	}
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		words = append(words, strings.Fields(line)...)
	}
	return words
}
