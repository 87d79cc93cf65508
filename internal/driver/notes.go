package driver

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"cwrap/instrument"
	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/layout"
	"cwrap/mangle"
)

// compileNotes collects the build notes of one compile: what of the file will be missing from traces, and why.
type compileNotes struct {
	*job
	variant  variant
	found    findings
	file     string
	fileOf   func(symbol string) string
	excludes func(instrument.Function) bool
	seen     map[string]bool // the functions that the rewriter has met
	list     []layout.BuildNote
}

func (j *job) newNotes(v variant, found findings) *compileNotes {
	n := &compileNotes{job: j, variant: v, found: found, file: j.cc1.pathRemapper()(j.mainFile),
		fileOf: j.sourceFiles(found, j.mainFile), excludes: j.settings.excluder(j.skippedDirs()), seen: map[string]bool{}}
	n.add(layout.ReasonCompiled, "")
	// A file that has nothing but the program's hooks loses nothing.
	if v.gap != "" && (v.gap != layout.ReasonOwnHooks || len(found.inlined) > 0) {
		n.add(v.gap, "")
	}
	if v.withoutPrelude && (j.text.Mentions(cwrapPrefixes()...) || v.usesAliases()) {
		n.add(layout.ReasonNoMacros, "")
	}
	return n
}

func (n *compileNotes) add(reason layout.Reason, symbol string) {
	if note := (layout.BuildNote{Reason: reason, File: n.file, Function: symbol}); !slices.Contains(n.list, note) {
		n.list = append(n.list, note)
	}
}

func (n *compileNotes) isUnhooked(f instrument.Function) bool {
	if !hasNamePart(f.Symbol, n.variant.unhooked) || n.found.hooked[f.Symbol] {
		return false
	}
	f.File = n.fileOf(f.Symbol)
	if !n.excludes(f) {
		n.add(layout.ReasonNoHooks, f.Symbol)
	}
	return true
}

func hasNamePart(symbol string, parts []string) bool { return namePartIn(symbol, parts) != "" }

// namePartIn matches as gcc's -finstrument-functions-exclude-function-list does, and a little more.
func namePartIn(symbol string, parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	name := strings.ReplaceAll(mangle.Full(symbol), "{lambda", sourcetext.Lambda)
	for _, part := range parts {
		if strings.Contains(name, part) {
			return part
		}
	}
	return ""
}

// hasBareName reports a function whose name is one of these, without its scope and template arguments.
func hasBareName(shortName string, names []string) bool {
	return slices.Contains(names, strings.TrimSuffix(shortName[strings.LastIndexByte(shortName, ':')+1:], "<>"))
}

// finish adds the functions that gcc has inlined without hooks, and returns all notes.
func (n *compileNotes) finish() []layout.BuildNote {
	// Where hooks stay calls, only the rewriter sees them. With link-time optimisation that is later.
	if n.variant.method != inlineHooks || n.keepsLTO(n.variant) && !n.inlinesHooks(n.variant) {
		return n.list
	}
	optedOut := sync.OnceValue(func() []string { return n.text.FunctionsWith("no_instrument_function", "__no_instrument_function__") })
	_, systemDirs := n.systemDirs()
	gccSkipsSome := n.text.Mentions(inlineAttributes()...) || !n.cc1.isCXX()
	for _, symbol := range slices.Sorted(maps.Keys(n.found.inlined)) {
		f := instrument.Function{Symbol: symbol, File: n.fileOf(symbol)}
		isOwnCode := !strings.Contains(symbol, ".") && !strings.Contains(symbol, "cwrap_here_")
		if n.found.hooked[symbol] || n.seen[symbol] || !isOwnCode || hasAnyPrefix(f.File, systemDirs) {
			continue
		}
		f.Name = mangle.Short(symbol)
		switch {
		case n.excludes(f) || hasBareName(f.Name, optedOut()):
		case hasNamePart(symbol, n.variant.unhooked):
			n.add(layout.ReasonNoHooks, symbol)
		case gccSkipsSome && n.cc1.lastWithPrefix("-finstrument-functions-exclude") == "":
			n.add(layout.ReasonNoGCCHooks, symbol)
		}
	}
	return n.list
}

// inlineAttributes returns those with which gcc gives no hooks to a function that is defined elsewhere.
func inlineAttributes() []string {
	return []string{"always_inline", "__always_inline", "gnu_inline", "__gnu_inline"}
}

// noteSkipped warns of a function that the rewriter has left as it was. That is a fault of cwrap's.
func noteSkipped(file, symbol string, cause error) layout.BuildNote {
	warnf("%s() is not traced, since its assembly is not understood: %v", mangle.Short(symbol), cause)
	return layout.BuildNote{Reason: layout.ReasonNotUnderstood, File: file, Function: symbol}
}

func noteAssembly(notes []layout.BuildNote) string {
	var text strings.Builder
	for _, note := range notes {
		text.WriteString(note.Assembly())
	}
	return text.String()
}
