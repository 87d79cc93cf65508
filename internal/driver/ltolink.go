package driver

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"cwrap/instrument"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/ltounit"
)

// With -flto, cc1 leaves the markers in gcc's intermediate code, and the assembly is made during the link:
//
//	collect2 ─ ld ─ lto-wrapper ─┬ $COLLECT_GCC ─ lto1 -fwpa            reads all objects, and makes partitions
//	                             └ $COLLECT_GCC ─ lto1 -fltrans ─ as    for each partition, perhaps under make
//
// -wrapper does not reach that far, so the link stage names cwrap in COLLECT_GCC. Each object describes its source in
// a section. The first lto1 stage copies those into a catalog, a file in memory that all these processes inherit.
const (
	linkCompilerVariable = "CWRAP_INTERNAL_COLLECT_GCC" // what COLLECT_GCC was
	catalogVariable      = "CWRAP_INTERNAL_CATALOG"
)

// interceptLinkTimeCompiles costs a link without such objects nothing. The objects decide, and not the flags.
func interceptLinkTimeCompiles() error {
	compiler := os.Getenv("COLLECT_GCC")
	if compiler == "" || os.Getenv(linkCompilerVariable) != "" {
		return nil
	}
	// lto-wrapper writes this path into a makefile as it is.
	self, err := ownPathWithout(" \t\n\"'\\$&|;<>()*?[]{}#~`!%:=")
	if err != nil {
		return err
	}
	catalog, err := inheritedFile(nil)
	return errors.Join(err, os.Setenv("COLLECT_GCC", self), os.Setenv(linkCompilerVariable, compiler), os.Setenv(catalogVariable, catalog))
}

// wrapLinkTimeCompile is what runs when lto-wrapper starts $COLLECT_GCC.
func wrapLinkTimeCompile(args []string) error {
	compiler := os.Getenv(linkCompilerVariable)
	if err := os.Unsetenv(linkCompilerVariable); err != nil {
		return err
	}
	return wrap(compiler, args)
}

// runLinkTimeCompiler is the stage lto1. With -flto-partition=none, one run both reads the objects and makes the code.
func (s *stage) runLinkTimeCompiler(command []string) error {
	lto1, path := parseCC1(command), os.Getenv(catalogVariable)
	if path == "" || s.gcc.unsupported() != "" || lto1.unsupported(s.gcc.target) != "" {
		return s.become(command)
	}
	var units []*ltounit.Unit
	if !lto1.has("-fltrans") {
		var err error
		if units, err = writeCatalog(path, lto1.inputs()); err != nil {
			return err
		}
	}
	if lto1.lastWithPrefix("-fwpa") != "" {
		return s.become(command)
	}
	j, err := newJob(s, lto1)
	if err != nil {
		return err
	}
	j.mainFile = "link-time code"
	return j.finish(j.compilePartition(path, units))
}

func writeCatalog(path string, inputs []string) (all []*ltounit.Unit, err error) {
	var plain []string
	for _, input := range inputs {
		units, _ := ltounit.Read(input) // lto1 tells of an object that cannot be read
		all = append(all, units...)
		if len(units) == 0 {
			archive, _, _ := strings.Cut(input, "@0x")
			plain = append(plain, archive)
		}
	}
	return all, os.WriteFile(path, ltounit.Encode(all, slices.Compact(plain)), 0o600)
}

func plainNotes(catalog *ltounit.Catalog) (notes []layout.BuildNote) {
	for _, input := range catalog.PlainInputs {
		notes = append(notes, layout.BuildNote{Reason: layout.ReasonPlainLTO, File: input})
	}
	return notes
}

// compilePartition runs lto1 and rewrites its output. If that is intermediate code again, as for gcc -r, the units
// pass on with it.
func (j *job) compilePartition(catalogPath string, units []*ltounit.Unit) error {
	out, err := openOutput(j.cc1.last("-o").value, os.O_TRUNC)
	if err != nil {
		return err
	}
	encoded, err := mapFile(catalogPath)
	if err != nil {
		return err
	}
	catalog := ltounit.Open(encoded)
	if err := j.runLTO1(catalog.HasHooks); err != nil {
		return err
	}
	assembly, err := mapFile(j.path(assemblyFile))
	if err != nil {
		return err
	}
	if !j.cc1.has("-flinker-output=rel") {
		return errors.Join(j.deliverPartition(out, assembly, catalog), closeOutput(out))
	}
	if len(units) > 0 {
		units[0].Notes = append(units[0].Notes, plainNotes(catalog)...)
	}
	_, err = out.Write(assembly)
	for _, u := range units {
		_, errUnit := io.WriteString(out, u.Assembly())
		err = cmp.Or(err, errUnit)
	}
	return errors.Join(err, closeOutput(out))
}

// runLTO1 lets no warning of the optimiser stop the link. Hooks may have caused it, and there is no code without them to ask.
func (j *job) runLTO1(hasHooks bool) error {
	run := func(flags ...string) (messages, error) {
		replaced := map[string]string{"-o": j.path(assemblyFile)}
		command := j.cc1.with(nil, append(j.callGraphFlags(replaced), flags...), replaced)
		defer j.collectCallGraph()
		return j.capture(func(stdout, stderr *os.File) error { return j.run(command, stdout, stderr) })
	}
	report, err := run()
	report.print()
	if _, failed := errors.AsType[*Failure](err); !failed || !hasHooks {
		return err
	}
	if report.failedOnOptimiserWarnings() {
		_, err = run("-w")
	}
	if err == nil {
		warnf("the link goes on, since cwrap's hooks may be the cause of these errors; a link without cwrap can tell")
	} else {
		warnf("if plain gcc does not give these errors, hooks are their cause; compile that file with -fno-lto")
	}
	return err
}

func (j *job) deliverPartition(out io.Writer, assembly []byte, catalog *ltounit.Catalog) error {
	o := j.newOrigins(catalog)
	options := instrument.Options{Origin: o.find, Defaults: map[string]string{}, Skip: func(symbol string, cause error) {
		o.notes = append(o.notes, noteSkipped(o.places[symbol].fileName(), symbol, cause))
	}}
	options.LibraryCalls, options.PackNames = o.libraryCalls(), j.cc1.isForExecutable()
	for _, part := range bytes.Split(assembly, []byte(j.gcc.target.spell(anchorMark)))[1:] {
		key, _, _ := bytes.Cut(part, []byte("\n"))
		if u := o.unit(string(key)); u != nil {
			o.notes = append(o.notes, u.Notes...)
			maps.Copy(options.Defaults, defaultsByName(u.settings.defaults))
		}
	}
	o.notes = append(o.notes, plainNotes(catalog)...)
	err := j.rewrite(out, assembly, options)
	if refusal, refused := errors.AsType[rewriteError](err); refused {
		warnf("a part of this link is not traced, since its assembly is not understood: %v; without -flto it may be", refusal)
		o.notes = append(o.notes, layout.BuildNote{Reason: layout.ReasonLTOFailed})
		_, err = fmt.Fprintf(out, "%s = 1\n%s", rewrittenLabel, assembly)
	}
	if err == nil {
		_, err = io.WriteString(out, noteAssembly(slices.Compact(o.notes)))
	}
	return err
}
