// Package gaps finds the parts of a program that its build left untraced, and says why and how to get them.
//
// Fall-backs are in the build notes. Mistakes leave no note, and show in the binary itself: sites without a runtime,
// a runtime without sites, or source files in the symbol table that cwrap never compiled.
package gaps

import (
	"cmp"
	"debug/elf"
	"errors"
	"slices"
	"strings"

	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/internal/format/layout"
	"cwrap/internal/trace"
)

// The reasons that no object notes. Traces and JSON have them beside the layout's.
const (
	NotRebuilt layout.Reason = "not-rebuilt" // plain gcc compiled it
	NoRuntime  layout.Reason = "no-runtime"  // plain gcc linked it
	NoLibc     layout.Reason = "no-libc"     // it was linked without the C library, which the runtime needs
)

// Binary is what can be told of a linked file without reading its sites.
type Binary struct {
	Path       string
	HasRuntime bool
	HasSites   bool
	Compiled   []string // the source files that cwrap has noted as compiled
	Gaps       []trace.BuildGap
	// Unsure says why objects that plain gcc compiled would go unnoticed, or is "".
	Unsure string
}

// UsesCwrap reports whether cwrap had any part in the build.
func (b *Binary) UsesCwrap() bool {
	return b.HasRuntime || b.HasSites || len(b.Compiled)+len(b.Gaps) > 0
}

// Unsupported says why no build of this kind can be traced, as the rest of a sentence, or returns "".
func Unsupported(file *elf.File) string {
	switch {
	case !loader.IsTraceable(file):
		return "is not a 64-bit x86 or little-endian aarch64 binary, the only kinds that cwrap traces"
	case strings.Contains(loader.Interpreter(file), "ld-musl"):
		return "uses musl, and cwrap traces only programs that use glibc"
	}
	return ""
}

// Inspect looks at an executable or shared library. It is quick unless it has reason to suspect a gap.
func Inspect(path string, file *elf.File) (*Binary, error) {
	b := &Binary{Path: path}
	if !loader.IsTraceable(file) {
		return b, nil
	}
	_, err := image.ReadNote(file)
	if err != nil && !errors.Is(err, image.ErrNotInstrumented) {
		return nil, err
	}
	b.HasRuntime = err == nil
	b.HasSites = image.HasSites(file)
	notes, err := image.BuildNotes(file)
	if err != nil {
		return nil, err
	}
	for _, note := range notes {
		if note.Reason == layout.ReasonCompiled {
			b.Compiled = append(b.Compiled, note.File)
		} else {
			b.add(note)
		}
	}
	switch {
	case b.HasRuntime:
		err = b.findStaleObjects(file)
	case b.HasSites && lacksLibc(file):
		b.add(layout.BuildNote{Reason: NoLibc})
	case b.HasSites:
		b.add(layout.BuildNote{Reason: NoRuntime})
	}
	b.Gaps = sorted(b.Gaps)
	return b, err
}

func (b *Binary) add(note layout.BuildNote) {
	b.Gaps = append(b.Gaps, trace.BuildGap{Binary: b.Path, BuildNote: note})
}

// lacksLibc also looks for the C library's start files, since a linker may drop a library that nothing calls.
func lacksLibc(file *elf.File) bool {
	needed, _ := file.ImportedLibraries()
	return file.Section(".init") == nil && !slices.ContainsFunc(needed, func(name string) bool { return strings.HasPrefix(name, "libc.so") })
}

// sorted puts the gaps that cost most first, and drops repeats.
func sorted(gaps []trace.BuildGap) []trace.BuildGap {
	slices.SortFunc(gaps, func(a, b trace.BuildGap) int {
		return cmp.Or(cmp.Compare(rank(a.Reason), rank(b.Reason)), cmp.Compare(a.Reason, b.Reason),
			cmp.Compare(a.Binary, b.Binary), cmp.Compare(a.File, b.File), cmp.Compare(a.Function, b.Function))
	})
	return slices.Compact(gaps)
}
