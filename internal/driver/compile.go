package driver

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

const assemblyFile = "gcc.s"

// compile is the stage that makes assembly: run cc1 with hooks, then rewrite its output.
func (j *job) compile() error {
	if err := j.readInput(); err != nil {
		return err
	}
	// Like cc1, open the output first: if gcc is stopped it deletes that file, which must not come back.
	out, err := openOutput(j.cc1.last("-o").value, os.O_TRUNC)
	if err != nil {
		return j.run(j.cc1.with(nil, nil, nil), os.Stderr) // cc1 fails too, in its own words
	}
	v := j.firstVariant()
	go j.warmUp(v.method)
	v, err = j.makeAssembly(v)
	if err == nil && !j.cc1.has("-fsyntax-only", "--output-pch") {
		err = j.deliverAssembly(out, v)
	}
	return cmp.Or(err, errors.Join(j.deliverDependencies(), closeOutput(out)))
}

func (j *job) readInput() (err error) {
	j.mainFile = j.cc1.input
	if err := j.keepInput(); err != nil || j.source == "" {
		return err
	}
	j.text, _ = mapFile(j.source) // cc1 reports a source that cannot be read
	if j.cc1.enabled("preprocessed") {
		j.mainFile, _ = mainFile(j.text, j.cc1.input)
		j.adoptSettings(j.text)
	}
	if j.mainFile == "-" {
		j.mainFile = "<stdin>"
	}
	return nil
}

func (j *job) firstVariant() variant {
	v := variant{precompiled: j.usesPrecompiledHeader(j.text)}
	if j.cc1.lastWithPrefix("-flto") != "" {
		debugf("fall-back: %s is compiled without -flto, since code made at link time cannot be traced", j.mainFile)
	}
	if j.cc1.has("-fmodules-ts", "-fmodules") {
		debugf("fall-back: %s has no cwrap macros, since nothing may come before a module declaration", j.mainFile)
		v.withoutPrelude = true
	}
	switch {
	case j.cc1.enabled("instrument-functions") && !j.settings.skipInlined:
		v.method = usersHooks
	case j.settings.skipInlined || v.withoutPrelude || j.cc1.has("-finstrument-functions-once"):
		v.method = entriesOnly
	}
	return v
}

// makeAssembly runs cc1 until it has given what plain gcc would: the same messages, and output if and only if
// plain gcc has some. Nearly always one run does. It returns the variant that made the output.
func (j *job) makeAssembly(v variant) (variant, error) {
	if j.source == "" {
		return v, j.runVariant(v, assemblyFile, os.Stderr) // the input cannot be read twice
	}
	v, messages, err := j.fitPrelude(v)
	failure, failed := errors.AsType[*Failure](err)
	if err != nil && !failed || v.method == entriesOnly || err == nil && !messages.dependOnCode() {
		_, _ = os.Stderr.Write(messages)
		return v, err
	}
	// Hooks can cause warnings and errors, or change them. The user is to see those of the code without hooks.
	debugf("fall-back: compiling %s without hooks too, to get gcc's own messages", j.mainFile)
	reference := v
	reference.method = untraced
	if err := j.runVariant(reference, "reference.s", os.Stderr); err != nil {
		return v, err
	}
	if failure == nil && !j.cc1.hasSideOutputs() {
		return v, nil
	}
	v.quiet = true
	if _, err = j.attempt(v); err == nil {
		return v, nil
	}
	if j.hidesAddresses(v) {
		debugf("fall-back: %s is compiled again, with plain markers", j.mainFile)
		v.takesAddresses, v.precompiled = true, false
		if _, err = j.attempt(v); err == nil {
			return v, nil
		}
	}
	return j.withoutHooks(v, "it does not compile with hooks")
}

// fitPrelude runs cc1, and again with another prelude if the first was in the way.
func (j *job) fitPrelude(v variant) (variant, diagnostics, error) {
	messages, err := j.attempt(v)
	if v.precompiled && !j.cc1.enabled("preprocessed") && (err != nil || messages.mention("invalid-pch")) {
		debugf("fall-back: %s is compiled again without its precompiled header", j.mainFile)
		v.precompiled = false
		messages, err = j.attempt(v)
	}
	v.takenAliases = slices.DeleteFunc(aliases(), func(name string) bool { return !messages.mention(name) })
	if err == nil && len(v.takenAliases) == 0 {
		v.takenAliases = j.shadowedAliases(v)
	}
	if len(v.takenAliases) == 0 {
		return v, messages, err
	}
	messages, err = j.attempt(v)
	meantOurs := messages.mention("implicit-function-declaration") && messages.mention(v.takenAliases...)
	if err == nil && !meantOurs {
		debugf("fall-back: %s has its own use for %s, so cwrap's is left out", j.mainFile, strings.Join(v.takenAliases, " and "))
		return v, messages, nil
	}
	v.takenAliases = nil
	messages, err = j.attempt(v)
	return v, messages, err
}

// shadowedAliases returns the aliases that the source has used, but that it has its own meaning for, as after
// `#ifndef debug_printf`. gcc says nothing of those, so the source is checked once more without any.
func (j *job) shadowedAliases(v variant) []string {
	assembly, _ := mapFile(j.path(assemblyFile))
	if !bytes.Contains(assembly, []byte(aliasMark)) || !j.cc1.isCXX() && j.cc1.has("-w") || v.precompiled || j.cc1.enabled("preprocessed") {
		return nil
	}
	v.takenAliases = slices.DeleteFunc(aliases(), func(name string) bool { return name == "cor_id" })
	v.checksOnly = true
	messages, _ := captureStderr(func(stderr *os.File) error { return j.runVariant(v, "check.s", stderr) })
	return slices.DeleteFunc(v.takenAliases, func(name string) bool {
		return messages.mention(name) || !bytes.Contains(assembly, []byte(aliasMark+name))
	})
}

// aliasMark is what a use of an alias leaves in the assembly, before its name.
const aliasMark = "# alias of cwrap: "

// withoutHooks compiles the source again, for sites in only the functions that are not inlined.
func (j *job) withoutHooks(v variant, reason string) (variant, error) {
	debugf("fall-back: inlined functions of %s are not traced, since %s", j.mainFile, reason)
	v.method, v.precompiled = entriesOnly, false
	return v, j.again(v)
}

// again runs cc1 after the user has seen its messages.
func (j *job) again(v variant) error {
	if j.source == "" {
		return fmt.Errorf("%s has to be compiled a second time, but it is not a file", j.mainFile)
	}
	v.quiet = true
	messages, err := j.attempt(v)
	if err != nil {
		_, _ = os.Stderr.Write(messages)
	}
	return err
}

func (j *job) attempt(v variant) (diagnostics, error) {
	return captureStderr(func(stderr *os.File) error { return j.runVariant(v, assemblyFile, stderr) })
}

func (j *job) runVariant(v variant, output string, stderr *os.File) (err error) {
	var before []string
	replaced := map[string]string{"-o": j.path(output)}
	switch {
	case v.withoutPrelude:
	case v.precompiled:
		before = []string{"-Winvalid-pch"}
	case !j.cc1.enabled("preprocessed"):
		before, err = j.includeFlags(preludeName, macros(v)+j.declarations(v))
	case j.source != "":
		replaced[""], err = j.withDeclarations(j.text, v)
	}
	if err != nil {
		return err
	}
	after := slices.Concat(j.codeFlags(v.method), j.tuningFlags(v), j.dependencyFlags())
	if v.quiet {
		after = append(after, "-w")
	}
	if v.checksOnly {
		after = append(after, "-fsyntax-only", "-fmax-errors=0", "-Wno-fatal-errors", "-Wimplicit-function-declaration", "-fno-diagnostics-show-caret")
	}
	if output != assemblyFile || v.method == untraced || j.cc1.has("-fsyntax-only", "--output-pch") {
		return j.run(j.cc1.with(before, after, replaced), stderr)
	}
	after = append(after, j.sourceFileFlags(v, replaced)...)
	if j.needsCallGraph(v.method) {
		defer j.collectCallGraph()
	}
	return j.run(j.cc1.with(before, after, replaced), stderr)
}
