package driver

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/layout"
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
		return j.run(j.cc1.with(nil, nil, nil), os.Stdout, os.Stderr) // cc1 fails too, in its own words
	}
	first := j.firstVariant()
	go j.warmUp(first)
	err = j.compileWithRetries(first, out)
	return cmp.Or(err, errors.Join(j.deliverDependencies(), closeOutput(out)))
}

// firstVariant forecasts, from the flags and the source's text, a way to compile that needs no second run.
func (j *job) firstVariant() variant {
	v := variant{aliases: j.forecastAliases(), withoutPrelude: j.isModuleUnit()}
	switch {
	case j.settings.skipInlined:
		v.method = entriesOnly
	case j.cc1.enabled("instrument-functions"):
		v.method = usersHooks
	case j.cc1.has("-finstrument-functions-once") || j.usesHooksItself():
		v.method, v.gap = entriesOnly, layout.ReasonOwnHooks
	case j.cc1.scrubsStacks():
		v.method, v.gap = entriesOnly, layout.ReasonNoHooks
	default:
		v.unhooked = j.forecastUnhooked()
	}
	v.precompiled = j.usesPrecompiledHeader(v)
	return v
}

// forecastAliases says what each alias means. One that the source does not mention is left out, since a system
// header may have its own use for it; but a precompiled header must serve sources that it does not know.
func (j *job) forecastAliases() map[string]sourcetext.Meaning {
	if j.cc1.has("--output-pch") {
		j.text.ReadAll()
	}
	meanings := j.text.Meanings()
	for _, name := range sourcetext.Aliases() {
		if j.cc1.has("--output-pch") && meanings[name] == sourcetext.Unused {
			meanings[name] = sourcetext.Ours
		}
	}
	return meanings
}

// isModuleUnit reports a source that nothing may stand before.
func (j *job) isModuleUnit() bool {
	hasModules := j.cc1.has("-fmodules-ts", "-fmodules")
	return j.cc1.lastWithPrefix("-fmodule-header") != "" || hasModules && (j.text.IsModuleUnit() || j.cc1.has("--output-pch"))
}

// usesHooksItself reports a source that defines or calls one of gcc's hooks. Where that is in doubt the assembly will
// tell, unless it is made only at link time.
func (j *job) usesHooksItself() bool {
	perhaps, certainly := j.text.DefinesOrCalls("__cyg_profile_func_enter", "__cyg_profile_func_exit")
	return certainly || perhaps && j.cc1.asksForLTO()
}

// forecastUnhooked names the functions that gcc cannot compile with an exit hook, or not as it was asked to.
func (j *job) forecastUnhooked() []string {
	const firstWithStrub, firstWithMusttail = 14, 15
	var words []string
	if j.gcc.major() >= firstWithStrub {
		words = append(words, "strub", "__strub__")
	}
	if j.gcc.major() >= firstWithMusttail {
		words = append(words, "musttail", "__musttail__")
	}
	coroutineWords := []string{"co_await", "co_yield", "co_return"}
	if j.cc1.failsOnSymmetricTransfer() && j.text.Mentions(coroutineWords...) && j.text.HasSymmetricTransfer() {
		words = append(words, coroutineWords...)
	}
	return j.text.FunctionsWith(words...)
}

// command returns the command line of cc1 for a variant.
func (j *job) command(v variant) (command []string, err error) {
	var before []string
	replaced := map[string]string{"-o": j.path(assemblyFile)}
	switch {
	case v.withoutPrelude:
	case v.precompiled:
		before = []string{"-Winvalid-pch"}
	case !j.cc1.enabled("preprocessed"):
		before, err = j.includeFlags(preludeName, j.gcc.target.macros(v.aliases)+j.declarations(v), j.keepsLTO(v))
	case j.input.isKept():
		replaced[""], err = j.withDeclarations(v)
	}
	cc1, after := j.cc1, slices.Concat(j.codeFlags(v), j.tuningFlags(v), j.dependencyFlags(v))
	if !v.precompiled {
		cc1 = j.withHeaderText(cc1)
	}
	switch v.purpose {
	case forCode:
		cc1, after = cc1.withoutReports(), append(after, "-w")
	case forMessages:
		replaced["-o"] = j.path("unused.s")
	case forTrial:
		cc1, after = cc1.withoutReports().without(func(flag string) bool { return flag == "-w" }), append(after, "-fsyntax-only")
		replaced["-o"] = j.path("unused.s")
		if !j.cc1.isCXX() {
			after = append(after, "-Werror=implicit-function-declaration", "-Wno-error")
		}
	}
	if v.method != untraced && !j.cc1.has("-fsyntax-only") {
		after = append(after, j.sourceFileFlags(cc1, v, replaced)...)
	}
	return cc1.with(before, after, replaced), err
}
