package driver

import (
	"errors"
	"io"
	"maps"
	"os"
	"slices"

	"cwrap/instrument"
	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/layout"
)

// attempt is where a compile stands. The output and the messages need not come from the same run of cc1.
type attempt struct {
	variant           // of the run that made the output
	err      error    // why there is no output to deliver
	report   messages // what the user is to see
	isStrict bool     // that run has taken a warning for an error
	isFinal  bool     // plain gcc fails too
}

func (a attempt) gccFailed() bool {
	_, failed := errors.AsType[*Failure](a.err)
	return failed
}

func (a attempt) rewriteFailed() bool {
	_, failed := errors.AsType[rewriteError](a.err)
	return failed
}

// retry is a reason to run cc1 again. next returns the variant to run, and whether the reason holds.
type retry struct {
	reason string
	next   func(*job, attempt) (variant, bool)
}

// retries lists every such reason. They are tried in this order, and each at most once.
func retries() []retry {
	return []retry{
		{"gcc cannot use its precompiled header", withoutPrecompiledHeader},
		{"a header that only the preprocessor finds has one of cwrap's lower-case names", withAllHeadersRead},
		{"it means something else by one of cwrap's lower-case names", withOtherAliases},
		{"hooks can change gcc's messages", forOwnMessages},
		{"a warning that hooks cause is an error here", withoutWarnings},
		{"it cannot have hooks", withoutHooks},
		{"its assembly is not understood", withoutTracing},
	}
}

// compileWithRetries gives what plain gcc would: the same messages, and output if and only if plain gcc has some.
func (j *job) compileWithRetries(first variant, out io.Writer) error {
	j.noteReportSizes()
	a, untried := j.runVariant(attempt{}, first), retries()
	for {
		if v, at := j.nextRetry(a, untried); at >= 0 {
			debugf("fall-back: %s is compiled again, since %s", j.mainFile, untried[at].reason)
			a, untried = j.runVariant(a, v), untried[at+1:]
			continue
		}
		a.report.print()
		if a.err != nil {
			return a.err
		}
		a.report, a.err = messages{}, j.deliver(out, a.variant)
		if !a.rewriteFailed() {
			return a.err
		}
	}
}

func (j *job) nextRetry(a attempt, untried []retry) (variant, int) {
	if a.isFinal || !j.input.isKept() {
		return variant{}, -1
	}
	for at, r := range untried {
		if v, holds := r.next(j, a); holds {
			return v, at
		}
	}
	return variant{}, -1
}

// runVariant runs cc1, and takes from the run what its purpose is.
func (j *job) runVariant(a attempt, v variant) attempt {
	switch v.purpose {
	case forMessages:
		j.forgetReports()
		defer j.protectCompanions()()
		report, err := j.runCC1(v)
		a.report = report
		if err != nil {
			a.err, a.isFinal = err, true
		}
	case forCode:
		report, err := j.runCC1(v)
		a.variant, a.err = v, err
		if err != nil {
			a.report.stderr = slices.Concat(a.report.stderr, report.stderr)
		}
	default:
		if j.runs > 0 {
			j.forgetReports()
		}
		a.variant = v
		a.report, a.err = j.runCC1(v)
		a.isStrict = a.report.hasWarning("-Werror")
	}
	return a
}

func (j *job) runCC1(v variant) (messages, error) {
	command, err := j.command(v)
	if err != nil {
		return messages{}, err
	}
	j.runs++
	defer j.collectReports(v)
	return j.capture(func(stdout, stderr *os.File) error { return j.run(command, stdout, stderr) })
}

// withoutPrecompiledHeader: the prelude was to come out of that header.
func withoutPrecompiledHeader(j *job, a attempt) (variant, bool) {
	v := a.variant
	v.precompiled = false
	return v, a.precompiled && !j.cc1.enabled("preprocessed") && (a.gccFailed() || a.report.hasWarning("-Winvalid-pch"))
}

// withAllHeadersRead corrects the forecast from gcc's own list of headers. Under cwrap's macro, a header's
// `#ifndef debug_printf` would be passed over without a word.
func withAllHeadersRead(j *job, a attempt) (variant, bool) {
	if a.withoutPrelude || !a.usesAliases() || !j.text.Add(j.usedHeaders()) {
		return variant{}, false
	}
	v, differs := a.variant, false
	v.aliases = j.forecastAliases()
	for name, meaning := range v.aliases {
		differs = differs || isOurs(meaning) != isOurs(a.aliases[name])
	}
	v.precompiled = false
	return v, differs
}

// withOtherAliases corrects a forecast that has led to an error, or to a call of a function that nobody declares. It
// first tries out whether the other meaning makes a valid program, since the error may be the user's own.
func withOtherAliases(j *job, a attempt) (variant, bool) {
	if a.withoutPrelude {
		return variant{}, false
	}
	v, assembly := a.variant, []byte(nil)
	if a.err == nil && !j.cc1.isCXX() {
		assembly, _ = mapFile(j.path(assemblyFile))
	}
	v.aliases = maps.Clone(v.aliases)
	isSuspect := a.gccFailed() || a.report.hasWarning("-Wimplicit-function-declaration")
	for _, name := range sourcetext.Aliases() {
		isUndeclared := v.aliases[name] != sourcetext.Own && j.gcc.target.calls(assembly, name)
		// gcc's messages do not name a word that ## has made.
		mayBePasted := isOurs(v.aliases[name]) && name != sourcetext.CorID && j.text.Mentions("_printf")
		isBlamed := isSuspect && (a.report.mention(name) || mayBePasted)
		switch {
		case !isUndeclared && !isBlamed:
		case isOurs(v.aliases[name]):
			v.aliases[name] = sourcetext.Own
		default:
			v.aliases[name] = sourcetext.Ours
		}
	}
	if maps.Equal(v.aliases, a.aliases) {
		return variant{}, false
	}
	_, err := j.runCC1(variant{method: untraced, aliases: v.aliases, purpose: forTrial})
	return v, err == nil
}

// forOwnMessages: hooks go in before the optimiser, so they can cause its warnings and errors, or change them.
func forOwnMessages(j *job, a attempt) (variant, bool) {
	mayDiffer := a.gccFailed() || a.err == nil && j.cc1.makesCode() && j.hasOptimiserWarning(a.report)
	if !mayDiffer {
		return variant{}, false
	}
	v := variant{method: untraced, aliases: a.aliases, purpose: forMessages}
	v.precompiled = a.precompiled && j.cc1.enabled("preprocessed")
	// The prelude also keeps gcc from trying a precompiled header that was made with cwrap's flags.
	v.withoutPrelude = a.withoutPrelude || j.precompiledFrom == "" && !a.usesAliases() && !j.text.MayMention(cwrapPrefixes()...)
	return v, true
}

func withoutWarnings(j *job, a attempt) (variant, bool) {
	v := a.variant
	v.purpose = forCode
	return v, a.gccFailed() && (a.isStrict || j.cc1.has("-fno-diagnostics-show-option"))
}

func withoutHooks(_ *job, a attempt) (variant, bool) {
	v := variant{method: entriesOnly, aliases: a.aliases, withoutPrelude: a.withoutPrelude, purpose: forCode, gap: layout.ReasonNoHooks}
	definesHooks := errors.Is(a.err, instrument.ErrDefinesHooks)
	if definesHooks {
		v.gap = layout.ReasonOwnHooks
	}
	return v, a.method != entriesOnly && (a.gccFailed() || definesHooks)
}

func withoutTracing(j *job, a attempt) (variant, bool) {
	if a.rewriteFailed() {
		warnf("building %s without tracing, since its assembly is not understood: %v", j.mainFile, a.err)
	}
	v := variant{method: untraced, aliases: a.aliases, withoutPrelude: a.withoutPrelude, purpose: forCode, gap: layout.ReasonNotUnderstood}
	return v, a.rewriteFailed()
}
