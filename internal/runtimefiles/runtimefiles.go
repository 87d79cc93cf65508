// Package runtimefiles tells which of the C runtime's files a processor has, and how they are compiled.
package runtimefiles

import (
	"io/fs"
	"path"
	"strings"

	"cwrap/runtime"
)

// ColdUnit names the source that includes every C file that is not hot. A program's symbol table has it in place of theirs.
const ColdUnit = "cwrap_cold.c"

// A Target is the runtime for one processor. Its value is the name of that processor's folder in c/arch.
type Target string

// The processors that have a runtime.
const (
	AMD64 Target = "x86_64"
	ARM64 Target = "aarch64"
)

// Files returns the names in runtime.Sources of all files but those of other processors.
func (t Target) Files() (names []string) {
	_ = fs.WalkDir(runtime.Sources, "c", func(name string, entry fs.DirEntry, _ error) error { // embedded files are always there
		if !entry.IsDir() {
			names = append(names, name)
		} else if path.Dir(name) == "c/arch" && name != t.folder() {
			return fs.SkipDir
		}
		return nil
	})
	return names
}

// Flags returns the compiler's flags for every file. The folder c must also be given, with -iquote.
func (t Target) Flags() []string { return t.list("flags.txt") }

// ColdFlags returns the flags that follow those for the cold unit.
func (t Target) ColdFlags() []string { return t.list("cold_flags.txt") }

func (t Target) folder() string { return "c/arch/" + string(t) }

func (t Target) list(name string) []string {
	return append(list("c/"+name), list(t.folder()+"/"+name)...)
}

// HotFiles returns the C files that are compiled for speed, by their paths from c.
func HotFiles() []string { return list("c/hot.txt") }

// list returns the words of a file in which # starts a comment.
func list(name string) (words []string) {
	text, err := runtime.Sources.ReadFile(name)
	if err != nil {
		panic(err) // the name is a constant, and the file is part of this program
	}
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		words = append(words, strings.Fields(line)...)
	}
	return words
}
