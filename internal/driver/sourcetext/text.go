// Package sourcetext answers, before gcc runs, the few questions about a C or C++ source that decide how cwrap
// compiles it. It reads the source and its headers without a preprocessor: it follows every #include that cwrap's
// own macros do not rule out, and expands nothing. So an answer is a forecast, and the driver can still run gcc again.
package sourcetext

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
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
	known    map[identity]*file
	entries  map[string]map[string]bool // of each folder that was searched
	queue    []include                  // nearest first
	pending  []include                  // until ReadAll
	computed []include                  // of the form #include MACRO, whose value is not known
	isDeep   bool
}

// identity tells files apart, whatever links lead to them.
type identity struct{ device, inode uint64 }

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

// Without a preprocessor, a library such as Boost leads to thousands of headers that gcc never opens.
const (
	nearFiles = 400
	maxFiles  = 50_000
)

// Read reads a source and the nearest headers of its own project. One that cannot be read is left to gcc.
func Read(input Input) *Text {
	t := &Text{input: input, known: map[identity]*file{}, entries: map[string]map[string]bool{}}
	var commandLine strings.Builder
	for _, define := range input.Defines {
		commandLine.WriteString("#define " + strings.Replace(define, "=", " ", 1) + "\n")
	}
	for _, name := range input.Includes {
		commandLine.WriteString("#include \"" + name + "\"\n")
	}
	t.add(&file{path: input.Path, content: input.Content, region: live})
	t.add(&file{path: "<command-line>", content: []byte(commandLine.String()), region: live})
	t.followQueue()
	return t
}

// ReadAll adds the far headers and the system's, which seldom matter and take long to read.
func (t *Text) ReadAll() {
	t.isDeep, t.queue, t.pending = true, t.pending, nil
	t.followQueue()
}

// Add reads those of the headers that gcc has used which are new here, and reports whether there were any.
func (t *Text) Add(paths []string) bool {
	before := len(t.files)
	for _, path := range paths {
		t.open(path, include{region: guarded}, false)
	}
	for _, f := range t.files[before:] {
		f.region = live // only now, so that a header that was known keeps its region
	}
	t.queue = nil
	return len(t.files) > before
}

// MayMention is Mentions for all headers. It also holds if the name of one is not known.
func (t *Text) MayMention(words ...string) bool {
	t.ReadAll()
	return len(t.computed) > 0 || slices.ContainsFunc(t.files, func(f *file) bool { return f.mentions(words...) })
}

// Mentions reports whether a word in the project's own files starts with one of these, even in a comment.
func (t *Text) Mentions(words ...string) bool {
	return slices.ContainsFunc(t.files, func(f *file) bool { return !f.isSystem && f.mentions(words...) })
}

// WriteTo writes the content of the project's files, for a hash.
func (t *Text) WriteTo(w io.Writer) (total int64, err error) {
	for _, f := range t.files {
		if !f.isSystem && err == nil {
			var written int
			written, err = w.Write(f.content)
			total += int64(written)
		}
	}
	return total, err
}

// OwnPaths returns those of the files that have been read, without system headers.
func (t *Text) OwnPaths() (paths []string) {
	for _, f := range t.files {
		if !f.isSystem {
			paths = append(paths, f.path)
		}
	}
	return paths
}

func (f *file) mentions(words ...string) bool {
	for _, word := range words {
		for at := 0; ; at += len(word) {
			distance := bytes.Index(f.content[at:], []byte(word))
			if distance < 0 {
				break
			}
			at += distance
			if at == 0 || !isWordByte(f.content[at-1]) {
				return true
			}
		}
	}
	return false
}

func (t *Text) add(f *file) {
	t.files, t.queue = append(t.files, f), append(t.queue, f.includes()...)
}

func (t *Text) followQueue() {
	for len(t.queue) > 0 {
		for len(t.queue) > 0 {
			next := t.queue[0]
			t.queue = t.queue[1:]
			t.follow(next)
		}
		t.resolveComputed()
	}
}

// includes needs the lexer only for a file that may ask about cwrap's macros.
func (f *file) includes() (found []include) {
	note := func(directive string, rest []byte, r region) {
		if directive == "include" || directive == "include_next" {
			found = append(found, include{name: headerName(rest), from: f, region: r, isNext: directive != "include"})
		}
	}
	if f.mentions("CWRAP") || f.mentions(MacroAliases()...) {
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
	case !t.isDeep && len(t.files) >= nearFiles:
		t.pending = append(t.pending, i)
	case isWord(i.name) && !i.from.isSystem:
		t.computed = append(t.computed, i)
	case isWord(i.name), t.openInProject(i):
	case !t.isDeep:
		t.pending = append(t.pending, i)
	default:
		for _, dir := range t.input.SystemDirs {
			t.openIn(dir, i, true)
		}
	}
}

// openInProject reports whether the search for a header ends before the system's folders.
func (t *Text) openInProject(i include) bool {
	name, dirs := i.name[1:len(i.name)-1], t.input.Dirs
	if filepath.IsAbs(name) {
		return t.open(name, i, i.from.isSystem)
	}
	if i.name[0] == '"' {
		// A path is never cleaned, since ".." may follow a link.
		folder, _ := filepath.Split(i.from.path)
		if !i.isNext && t.open(folder+name, i, i.from.isSystem) {
			return true
		}
		dirs = slices.Concat(t.input.QuoteDirs, dirs)
	}
	return slices.ContainsFunc(dirs, func(dir string) bool { return t.openIn(dir, i, false) && !i.isNext })
}

func (t *Text) openIn(dir string, i include, isSystem bool) (exists bool) {
	name := i.name[1 : len(i.name)-1]
	return t.mayHold(dir, name) && t.open(dir+"/"+name, i, isSystem)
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

func (t *Text) open(path string, i include, isSystem bool) (exists bool) {
	var stat unix.Stat_t
	// A pipe must keep its content for gcc.
	if unix.Stat(path, &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFREG || len(t.files) >= maxFiles {
		return false
	}
	id := identity{stat.Dev, stat.Ino}
	if known := t.known[id]; known != nil {
		if i.region > known.region {
			known.region = i.region
			t.queue = append(t.queue, known.includes()...)
		}
		return true
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return false
	}
	t.known[id] = &file{path: path, content: content, region: i.region, isSystem: isSystem}
	t.add(t.known[id])
	return true
}

// resolveComputed turns `#include MACRO` into an include of each header that the macro is defined as.
func (t *Text) resolveComputed() {
	values := map[string][]string{}
	t.computed = slices.DeleteFunc(t.computed, func(i include) bool {
		macro := i.name
		if _, isKnown := values[macro]; !isKnown {
			values[macro] = t.headersNamedBy(macro)
		}
		for _, i.name = range values[macro] {
			t.queue = append(t.queue, i)
		}
		return len(values[macro]) > 0
	})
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
