package driver

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/instrument"
	"cwrap/internal/base/cache"
	"cwrap/internal/driver/standalone"
)

// warmUp does, while cc1 runs, what the rewrite would have to do first.
func (j *job) warmUp(v variant) {
	j.systemDirs()
	// A first rewrite brings the rewriter's code into memory. One with calls also builds the parser's tables.
	hook := j.gcc.target.sampleCall
	if j.inlinesHooks(v) {
		hook = j.gcc.target.spell("# cwrap enter f\n")
	}
	sample := "\t.text\n\t.globl f\n\t.type f, @function\nf:\n" + hook + "\tret\n\t.size f, .-f\n"
	_, _ = instrument.Rewrite(io.Discard, []byte(sample), instrument.Options{LibraryCalls: j.settings.libraryCalls()})
}

// rewriteError says that the rewriter has refused the assembly. Nothing has been written.
type rewriteError struct{ error }

func (e rewriteError) Unwrap() error { return e.error }

// deliver writes what the run of a variant has made.
func (j *job) deliver(out io.Writer, v variant) error {
	if !j.cc1.makesCode() {
		return j.stampPrecompiledHeader(v)
	}
	assembly, err := mapFile(j.path(assemblyFile))
	if err != nil {
		return err
	}
	found := j.readReports()
	notes := j.newNotes(v, found)
	if v.method == untraced {
		_, err = out.Write(assembly)
	} else {
		err = j.rewrite(out, assembly, j.rewriteOptions(v, found, notes))
	}
	if err != nil {
		return err
	}
	trailer := noteAssembly(notes.finish())
	if j.keepsLTO(v) {
		trailer += j.describeUnit(v, notes).Assembly()
	}
	_, err = io.WriteString(out, trailer)
	return err
}

func (j *job) rewriteOptions(v variant, found findings, notes *compileNotes) instrument.Options {
	fallback := j.mainFile
	if j.cc1.hasLines() {
		fallback = "" // the rewriter knows better
	}
	options := instrument.Options{
		Exclude: func(f instrument.Function) bool {
			notes.seen[f.Symbol] = true
			return notes.excludes(f)
		},
		SourceFile:    j.sourceFiles(found, fallback),
		SourceLine:    found.line,
		Checksum:      j.headerChecksums(found),
		SkipInlined:   v.method == entriesOnly,
		Inlined:       func(symbol string) bool { return found.inlined[symbol] && found.hooked[symbol] },
		KeepHookCalls: j.cc1.hasOwnHooks(),
		LibraryCalls:  j.settings.libraryCalls(),
		PackNames:     j.cc1.isForExecutable(),
		Defaults:      defaultsByName(j.settings.defaults),
		Skip: func(symbol string, cause error) {
			notes.list = append(notes.list, noteSkipped(notes.file, symbol, cause))
		},
	}
	if len(v.unhooked) > 0 {
		options.Unhooked = notes.isUnhooked
	}
	return options
}

// skippedDirs returns the folders of system headers, also under the names that -ffile-prefix-map gives them.
func (j *job) skippedDirs() []string {
	_, systemDirs := j.systemDirs()
	remap, skipped := j.cc1.pathRemapper(), slices.Clone(systemDirs)
	for _, dir := range systemDirs {
		if !strings.HasPrefix(remap(j.mainFile), remap(dir)) {
			skipped = append(skipped, remap(dir))
		}
	}
	return skipped
}

func defaultsByName(settings []string) map[string]string {
	defaults := map[string]string{}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		defaults[name] = value
	}
	return defaults
}

// rewrite adds the sites and records.
func (j *job) rewrite(out io.Writer, assembly []byte, options instrument.Options) error {
	if dir := os.Getenv(keepVariable); dir != "" {
		kept, err := j.keep(dir, assembly)
		if err != nil {
			return fmt.Errorf("--keep: %w", err)
		}
		defer func() { _ = kept.Close() }()
		out = io.MultiWriter(out, kept)
	}
	debugf("rewrite %s: %d bytes of assembly", j.mainFile, len(assembly))
	standalone.SaveMemory(len(assembly))
	watched := &watchedWriter{Writer: out}
	if j.cc1.asksForLTO() || options.Origin != nil {
		watched.first = rewrittenLabel + " = 1\n"
	}
	_, err := instrument.Rewrite(watched, assembly, options)
	if err != nil && !watched.used {
		return rewriteError{err}
	}
	return err
}

// watchedWriter notes whether anything is written, and then writes a text of its own first.
type watchedWriter struct {
	io.Writer
	first string
	used  bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	if !w.used {
		w.used = true
		if _, err := io.WriteString(w.Writer, w.first); err != nil {
			return 0, err
		}
	}
	return w.Writer.Write(p)
}

// keep saves gcc's assembly, and returns the file for the rewritten one. A hash keeps sources of one name apart.
func (j *job) keep(dir string, assembly []byte) (*os.File, error) {
	source, _ := filepath.Abs(j.mainFile)
	stem := filepath.Join(dir, filepath.Base(source)+"."+cache.Key(source, j.cc1.auxiliaryBase())[:8])
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if err := os.WriteFile(stem+".before.s", assembly, 0o666); err != nil {
		return nil, err
	}
	return os.Create(stem + ".after.s")
}
