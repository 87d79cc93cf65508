package instrument

import (
	"cmp"
	"strings"
)

// With link-time optimisation, gcc merges the program's source files, the units, and splits the result anew into
// partitions. Each partition is one input here. Its symbols no longer tell what they were: a static function can be
// global, a global one local, and either renamed. So each hook names its unit, in a comment of its marker or in the
// name that it is called by, and Options.Origin knows the rest. A function can have sites in many partitions, which
// all must lead to one record.

// Origin is what the compile of a function's source file knew about it.
type Origin struct {
	Unit     string // tells static functions of one name apart; letters and digits
	File     string // the source file that defines it
	Line     int    // as by Options.SourceLine
	Checksum uint32 // as by Options.Checksum
	Static   bool
	Excluded bool // as by Options.Exclude
	Unhooked bool // as by Options.Unhooked
}

const (
	// literalPrefix starts the labels of string literals. In C, a macro's tag is one, since each partition has its
	// own copy of a literal, where only one would have __func__.
	literalPrefix = ".LC"
	// literalTagMark stands in the markers of such macros.
	literalTagMark = " by literal"
)

func (f *file) mayBeTag(label string) bool {
	return f.literalsAreTags && strings.HasPrefix(label, literalPrefix)
}

// isUnitHook recognises a hook with its unit after a dot.
func isUnitHook(name string) bool { return hasAnyPrefix(name, enterHook+".", exitHook+".") }

func withoutPrivateSuffix(name string) string {
	name, _, _ = strings.Cut(name, ".lto_priv.")
	return name
}

// recordIn is recordOf for a name that a macro gives. At link time the symbol of that name can be another unit's.
func (t *recordTable) recordIn(sourceUnit string, s, host *symbol) *record {
	switch {
	case t.origin == nil:
		return t.recordOf(s)
	case strings.Contains(host.name, macroClass): // its function may be in another partition, but has the same file
		return t.linkedRecord(s, sourceUnit, host)
	}
	return t.linkedRecord(s, sourceUnit, s)
}

// linkedRecord returns the record that all partitions share for a function. code is where to look for its file.
func (t *recordTable) linkedRecord(s *symbol, sourceUnit string, code *symbol) *record {
	name := sourceName(s.name)
	function := describe(name)
	origin := t.origin(strings.Clone(sourceUnit), strings.Clone(code.name), function)
	label, linkage := recordLabel(name, ""), comdatRecord
	if origin.Static {
		label = recordLabel(name, "."+origin.Unit)
	}
	if r := t.byLabel[label]; r != nil {
		return r
	}
	if s.defined() && !s.inGroup() {
		linkage = soleRecord // this partition is sure to keep it, and that saves a section
	}
	function.File = origin.File
	if function.File == "" && code.resolved().function != nil {
		function.File = code.resolved().function.file
	}
	function.File = cmp.Or(function.File, t.file.name)
	r := newRecord(function, label, linkage)
	r.isStatic, r.excluded = origin.Static, origin.Excluded || strings.Contains(name, macroClass)
	r.unhooked, r.checksum = origin.Unhooked, origin.Checksum
	r.line = t.lineOf(function, origin.Line, s.resolved().function)
	t.byLabel[label] = r
	return r
}
