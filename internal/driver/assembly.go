package driver

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument"
	"cwrap/internal/cache"
	"cwrap/internal/rewrite"
)

// warmUp does, while cc1 runs, what the rewrite would have to do first.
func (j *job) warmUp(m method) {
	j.systemDirs()
	if m == inlineHooks && j.cc1.inlines() {
		return // markers are read without the parser
	}
	// The first instruction builds the grammar and the tables of names.
	if line, err := asmparse.ParseLine("movq 8(%rbp), %rax", asmparse.ATT); err == nil {
		line.Statements[0].Instruction.Decode(asmparse.ATT)
	}
}

// deliverAssembly rewrites cc1's output. What cannot be rewritten is compiled again in a simpler way, since a
// failure of cwrap must not fail the build.
func (j *job) deliverAssembly(out io.Writer, v variant) error {
	assembly, err := mapFile(j.path(assemblyFile))
	if err != nil {
		return err
	}
	if v.method == untraced {
		_, err = out.Write(assembly)
		return err
	}
	if j.hidesAddresses(v) && !markersNameFunctions(assembly) {
		debugf("fall-back: %s is compiled again with plain markers, since one does not name its function", j.mainFile)
		v.takesAddresses, v.precompiled = true, false
		v.quiet = true
		if _, err = j.attempt(v); err != nil {
			v, err = j.withoutHooks(v, "it does not compile with plain markers")
		}
		if err != nil {
			return err
		}
		return j.deliverAssembly(out, v)
	}
	written, err := j.rewrite(out, assembly, v.method)
	switch {
	case err == nil || written:
		return err
	case v.method == entriesOnly:
		warnf("building %s without tracing, since its assembly is not understood: %v", j.mainFile, err)
		v = variant{method: untraced, withoutPrelude: true}
		err = j.again(v)
	default:
		if !errors.Is(err, instrument.ErrDefinesHooks) {
			warnf("inlined functions of %s are not traced, since its assembly is not understood: %v", j.mainFile, err)
		}
		v, err = j.withoutHooks(v, err.Error())
	}
	if err != nil {
		return err
	}
	return j.deliverAssembly(out, v)
}

// rewrite adds the sites and records. written says whether any output was attempted.
func (j *job) rewrite(out io.Writer, assembly []byte, m method) (written bool, err error) {
	_, systemDirs := j.systemDirs()
	// Exclude sees files under the names that -ffile-prefix-map gives them.
	remap, skipped := j.cc1.pathRemapper(), slices.Clone(systemDirs)
	for _, dir := range systemDirs {
		if !strings.HasPrefix(remap(j.mainFile), remap(dir)) {
			skipped = append(skipped, remap(dir))
		}
	}
	options := instrument.Options{
		Exclude:       j.settings.excluder(skipped),
		SourceFile:    j.sourceFiles(systemDirs),
		SkipInlined:   m == entriesOnly,
		KeepHookCalls: j.cc1.lastWithPrefix("-finstrument-functions") != "" && m != inlineHooks,
		Defaults:      map[string]string{},
	}
	for _, setting := range j.settings.defaults {
		name, value, _ := strings.Cut(setting, "=")
		options.Defaults[name] = value
	}
	if dir := os.Getenv(keepVariable); dir != "" {
		kept, err := j.keep(dir, assembly)
		if err != nil {
			return true, fmt.Errorf("--keep: %w", err)
		}
		defer func() { _ = kept.Close() }()
		out = io.MultiWriter(out, kept)
	}
	debugf("rewrite %s: %d bytes of assembly", j.mainFile, len(assembly))
	rewrite.SaveMemory(len(assembly))
	watched := &watchedWriter{Writer: out}
	_, err = instrument.Rewrite(watched, assembly, options)
	return watched.used, err
}

type watchedWriter struct {
	io.Writer
	used bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.used = true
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
