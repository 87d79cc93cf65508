// Package sourcetext answers, before gcc runs, the few questions about a C or C++ source that decide how cwrap
// compiles it. It reads the source and its headers without a preprocessor: it follows every #include that cwrap's
// own macros do not rule out, and expands nothing. So an answer is a forecast, and the driver can still run gcc again.
package sourcetext

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Input is a source file and where gcc will look for its headers.
type Input struct {
	Path       string
	Content    []byte
	Defines    []string // NAME or NAME=VALUE
	Includes   []string // from -include and -imacros
	QuoteDirs  []string
	Dirs       []string
	SystemDirs []string
}

// Text is a source and the headers that have been read for it.
type Text struct {
	input    Input
	files    []*file
	byPath   map[string]*file
	entries  map[string]map[string]bool // of each folder that was searched
	pending  []include                  // of system headers, until ReadSystemHeaders
	computed []include                  // of the form #include MACRO, whose value is not known
	isDeep   bool
}

type file struct {
	path     string
	content  []byte
	region   region // the best of the places that include it
	isSystem bool
}

type include struct {
	name   string // with its quotes or brackets, or a macro's name
	from   *file
	region region
	isNext bool
}

// Read reads a source and the headers of its own project. One that cannot be read is left to gcc.
func Read(input Input) *Text {
	t := &Text{input: input, byPath: map[string]*file{}, entries: map[string]map[string]bool{}}
	var commandLine strings.Builder
	for _, define := range input.Defines {
		commandLine.WriteString("#define " + strings.Replace(define, "=", " ", 1) + "\n")
	}
	for _, name := range input.Includes {
		commandLine.WriteString("#include \"" + name + "\"\n")
	}
	t.add(&file{path: input.Path, content: input.Content, region: live})
	t.add(&file{path: "<command-line>", content: []byte(commandLine.String()), region: live})
	t.followComputed()
	return t
}

// ReadSystemHeaders adds the system's headers, which seldom matter and take long to read.
func (t *Text) ReadSystemHeaders() {
	pending := t.pending
	t.isDeep, t.pending = true, nil
	for _, i := range pending {
		t.follow(i)
	}
}

// IsComplete reports whether the names of all headers were known.
func (t *Text) IsComplete() bool { return len(t.computed) == 0 }

// Mentions reports whether the project's own files hold one of the words anywhere, even in a comment.
func (t *Text) Mentions(words ...string) bool {
	return slices.ContainsFunc(t.files, func(f *file) bool { return !f.isSystem && f.mentions(words...) })
}

func (f *file) mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return bytes.Contains(f.content, []byte(word)) })
}

func (t *Text) add(f *file) {
	if t.byPath[f.path] == nil {
		t.byPath[f.path], t.files = f, append(t.files, f)
	}
	for _, i := range f.includes() {
		t.follow(i)
	}
}

// includes needs the lexer only for a file that may ask about cwrap's macros.
func (f *file) includes() (found []include) {
	note := func(directive string, rest []byte, r region) {
		if directive == "include" || directive == "include_next" {
			found = append(found, include{name: headerName(rest), from: f, region: r, isNext: directive != "include"})
		}
	}
	if f.mentions("CWRAP", "_printf") {
		for p := range f.pieces() {
			note(p.directive, p.rest, p.region)
		}
		return found
	}
	for directive, rest := range directiveLines(f.content) {
		note(directive, rest, f.region)
	}
	return found
}

// headerName returns "name", <name> or the name of a macro from the start of a line.
func headerName(line []byte) string {
	line = bytes.TrimLeft(line, " \t")
	if len(line) > 0 && (line[0] == '"' || line[0] == '<') {
		return string(line[:bytes.IndexAny(line[1:], `">`)+2])
	}
	return string(line[:wordLength(line)])
}

func (t *Text) follow(i include) {
	switch {
	case len(i.name) < 3 && !isWord(i.name):
		return
	case isWord(i.name):
		if !i.from.isSystem {
			t.computed = append(t.computed, i)
		}
		return
	}
	name, dirs := i.name[1:len(i.name)-1], t.input.Dirs
	if filepath.IsAbs(name) {
		t.open(name, i, i.from.isSystem)
		return
	}
	if i.name[0] == '"' {
		if !i.isNext && t.open(filepath.Join(filepath.Dir(i.from.path), name), i, i.from.isSystem) {
			return
		}
		dirs = slices.Concat(t.input.QuoteDirs, dirs)
	}
	for _, dir := range dirs {
		if t.mayHold(dir, name) && t.open(filepath.Join(dir, name), i, false) && !i.isNext {
			return
		}
	}
	if !t.isDeep {
		t.pending = append(t.pending, i)
		return
	}
	for _, dir := range t.input.SystemDirs {
		if t.mayHold(dir, name) {
			t.open(filepath.Join(dir, name), i, true)
		}
	}
}

// mayHold saves a system call for each header and folder, of which large projects have hundreds.
func (t *Text) mayHold(dir, name string) bool {
	if t.entries[dir] == nil {
		t.entries[dir] = map[string]bool{".": true, "..": true}
		if folder, err := os.Open(dir); err == nil {
			names, _ := folder.Readdirnames(-1)
			_ = folder.Close()
			for _, entry := range names {
				t.entries[dir][entry] = true
			}
		}
	}
	first, _, _ := strings.Cut(name, "/")
	return t.entries[dir][first]
}

// maxFiles ends the search where links make endless paths to the same headers.
const maxFiles = 50_000

func (t *Text) open(path string, i include, isSystem bool) (exists bool) {
	if known := t.byPath[path]; known != nil {
		if i.region > known.region {
			known.region = i.region
			t.add(known)
		}
		return true
	}
	// A pipe must keep its content for gcc.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || len(t.files) >= maxFiles {
		return false
	}
	content, err := os.ReadFile(path)
	if err == nil {
		t.add(&file{path: path, content: content, region: i.region, isSystem: isSystem})
	}
	return err == nil
}

// followComputed follows `#include MACRO` to each header that the macro is defined as.
func (t *Text) followComputed() {
	var unknown []include
	values := map[string][]string{}
	for len(t.computed) > 0 {
		i := t.computed[0]
		t.computed = t.computed[1:]
		macro := i.name
		if _, isKnown := values[macro]; !isKnown {
			values[macro] = t.headersNamedBy(macro)
		}
		if len(values[macro]) == 0 {
			unknown = append(unknown, i)
		}
		for _, i.name = range values[macro] {
			t.follow(i)
		}
	}
	t.computed = unknown
}

func (t *Text) headersNamedBy(macro string) (names []string) {
	for _, f := range t.files {
		if !f.mentions(macro) {
			continue
		}
		for directive, rest := range directiveLines(f.content) {
			if directive == "define" && headerName(rest) == macro {
				_, value, _ := bytes.Cut(rest, []byte(macro))
				if name := headerName(value); name != "" && !isWord(name) {
					names = append(names, name)
				}
			}
		}
	}
	return names
}
