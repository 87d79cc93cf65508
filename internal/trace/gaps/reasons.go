package gaps

import (
	"slices"

	"cwrap/internal/format/layout"
)

// explanation is what a user is told about the gaps of one reason.
type explanation struct {
	reason        layout.Reason
	effect, cause string
	advice        string // "" where nothing helps
	needsRebuild  bool   // the advice depends on the build system
}

const (
	notTraced  = "not traced"
	notInlined = "traced only where not inlined"
	linkAgain  = "link it again, with cwrap gcc or cwrap g++"
)

// explanations has the gaps that cost most first.
var explanations = []explanation{
	{reason: NoRuntime, effect: notTraced, cause: "compiled by cwrap but linked without it", advice: linkAgain},
	{reason: NoLibc, effect: notTraced, cause: "linked without the C library", advice: "link it with cwrap and -lc"},
	{reason: NotRebuilt, effect: notTraced, cause: "compiled without cwrap", needsRebuild: true},
	{reason: layout.ReasonUnlinkedLTO, effect: notTraced, cause: "compiled by cwrap with -flto but linked without cwrap", advice: linkAgain},
	{reason: layout.ReasonPlainLTO, effect: notTraced, cause: "compiled with -flto but without cwrap", needsRebuild: true},
	{reason: layout.ReasonLTOFailed, effect: notTraced, cause: "cwrap could not rewrite the link-time code", advice: "rebuild from clean without -flto"},
	{reason: layout.ReasonNotUnderstood, effect: notTraced, cause: "cwrap could not read the assembly", advice: "this is a bug in cwrap; to report it, save the assembly with --keep DIR"},
	{reason: layout.ReasonOwnHooks, effect: notInlined, cause: "has its own __cyg_profile_func_ hooks", advice: "nothing is lost if the hooks are alone in their file"},
	{reason: layout.ReasonNoHooks, effect: notInlined + ", and only up to a tail call", cause: "does not compile with hooks"},
	{reason: layout.ReasonNoGCCHooks, effect: notInlined, cause: "gcc gives it no hooks"},
	{reason: layout.ReasonNoMacros, effect: "traced without cwrap's macros", cause: "a C++ module unit"},
}

// rank is a reason's place in explanations, or else the place after them.
func rank(reason layout.Reason) int {
	if i := slices.IndexFunc(explanations, func(e explanation) bool { return e.reason == reason }); i >= 0 {
		return i
	}
	return len(explanations)
}

func explain(reason layout.Reason, binary string) explanation {
	i := rank(reason)
	if i == len(explanations) {
		return explanation{effect: "not fully traced", cause: string(reason), advice: "a newer cwrap can say more"}
	}
	e := explanations[i]
	if e.needsRebuild {
		e.advice = HowToRebuild(binary)
	}
	return e
}
