package instrument

import (
	"cmp"
	"strconv"
	"strings"

	"cwrap/instrument/internal/isa"
	"cwrap/internal/base/naming"
	"cwrap/internal/format/layout"
	"cwrap/mangle"
)

type linkage uint8

const (
	localRecord  linkage = iota
	soleRecord           // of a function that only this file can define
	comdatRecord         // of a function that other files may define too
)

// record stands for one function of the source program.
type record struct {
	Function
	label    string
	exitStub string
	checksum uint32 // of the header that defines it, if it is static
	line     int    // of a lambda, or 0
	linkage  linkage
	isStatic bool // no other module has this function
	isWeak   bool
	unhooked bool // it has sites only where it is not inlined
	excluded bool
	needed   bool // something refers to it
	traced   bool // a site can lead to it
}

func (r *record) stub(exit bool) isa.Destination {
	if exit {
		return isa.Destination{Label: r.exitStub, Route: isa.ToExit}
	}
	return isa.Destination{Label: r.label, Route: isa.ToEnter}
}

func newRecord(function Function, label string, linkage linkage) *record {
	function.Symbol = mangle.Canonical(function.Symbol)
	exitStub := label + "+" + strconv.Itoa(layout.RecordExit)
	return &record{Function: function, label: label, exitStub: exitStub, linkage: linkage, isStatic: linkage == localRecord}
}

// recordTable gives each function of the source one record, and lists those that are to be written.
type recordTable struct {
	file *file
	// These are the Options of the same names.
	exclude    func(Function) bool
	unhooked   func(Function) bool
	sourceFile func(symbol string) string
	sourceLine func(symbol string) int
	checksum   func(file string) uint32
	origin     func(sourceUnit, label string, function Function) Origin
	packNames  bool

	needed      []*record
	tracedCount int
	byLabel     map[string]*record
	unknown     *record // of calls that no lookup stub can place
	silent      *record // of macros in functions that are not traced
}

func newRecordTable(file *file, opts Options) *recordTable {
	return &recordTable{
		file: file, exclude: opts.Exclude, unhooked: opts.Unhooked, sourceFile: opts.SourceFile, origin: opts.Origin,
		sourceLine: opts.SourceLine, checksum: opts.Checksum, packNames: opts.PackNames, byLabel: map[string]*record{},
	}
}

// recordOf returns the record of the function that a symbol names.
func (t *recordTable) recordOf(s *symbol) *record {
	if s.record != nil {
		return s.record
	}
	if name, isAlias := strings.CutSuffix(s.name, ".localalias"); isAlias {
		return t.recordOf(t.file.symbol(name))
	}
	if t.origin != nil {
		s.record = t.linkedRecord(s, s.origin, s)
		return s.record
	}
	linkage := comdatRecord
	switch {
	case !s.defined() && s.droppable && t.wasLocal(s):
		linkage = localRecord
	case !s.defined():
	case s.local() || s.weak && !s.inGroup():
		linkage = localRecord
	case !s.weak:
		linkage = soleRecord
	}
	return t.makeRecord(s, s.resolved().function, linkage)
}

// makeRecord gives a symbol its record. body is where to look for its source file, and may be nil.
func (t *recordTable) makeRecord(s *symbol, body *asmFunction, linkage linkage) *record {
	label := recordLabel(s.name, "")
	if s.record = t.byLabel[label]; s.record != nil { // another form of the same constructor or destructor
		s.record.unhooked = s.record.unhooked && !s.hooked
		return s.record
	}
	function := describe(s.name)
	if t.sourceFile != nil {
		function.File = t.sourceFile(function.Symbol)
	}
	if function.File == "" && body != nil {
		function.File = body.file
	}
	function.File = cmp.Or(function.File, t.file.name)
	s.record = newRecord(function, label, linkage)
	s.record.line = t.lineOf(function, 0, body)
	s.record.isWeak, t.byLabel[label] = s.weak, s.record
	s.record.excluded = strings.Contains(s.name, macroClass) || t.exclude != nil && t.exclude(function)
	if s.record.isStatic && !s.record.excluded && t.checksum != nil && naming.IsHeader(function.File) {
		s.record.checksum = t.checksum(function.File)
	}
	s.record.unhooked = !s.hooked && t.unhooked != nil && t.unhooked(function)
	return s.record
}

// lineOf returns a lambda's line, which is all that it has for a name. Other functions are spared the bytes.
func (t *recordTable) lineOf(function Function, known int, body *asmFunction) int {
	if !naming.IsLambda(function.Name) {
		return 0
	}
	if known == 0 && t.sourceLine != nil {
		known = t.sourceLine(function.Symbol)
	}
	if known == 0 && body != nil {
		return body.sourceLine
	}
	return known
}

func describe(name string) Function {
	function := Function{Symbol: strings.Clone(unquote(name))}
	function.Name = mangle.Short(function.Symbol)
	if strings.Contains(function.Symbol, ".part.") {
		function.Name += ".part" // its function calls it, and that must not look like recursion
	}
	return function
}

func recordLabel(name, suffix string) string {
	if strings.HasPrefix(name, `"`) {
		return `"` + layout.RecordPrefix + mangle.Canonical(strings.Trim(name, `"`)) + suffix + `"`
	}
	return layout.RecordPrefix + mangle.Canonical(name) + suffix
}

// need has a record written.
func (t *recordTable) need(r *record) *record {
	if !r.needed {
		r.needed, t.needed = true, append(t.needed, r)
	}
	return r
}

// trace notes that a site leads to a record.
func (t *recordTable) trace(r *record) *record {
	if !r.traced {
		r.traced = true
		t.tracedCount++
	}
	return t.need(r)
}

func (t *recordTable) unknownRecord() *record {
	if t.unknown == nil {
		t.unknown = newRecord(Function{Symbol: layout.UnknownName, Name: layout.UnknownName, File: t.file.name}, ".Lcwrap_unknown", localRecord)
	}
	return t.need(t.unknown)
}

func (t *recordTable) silentRecord() *record {
	if t.silent == nil {
		t.silent = newRecord(Function{File: t.file.name}, ".Lcwrap_silent", localRecord)
	}
	return t.need(t.silent)
}

// mayBeUnhooked reports a function that the caller says has no hooks, unless a marker shows otherwise.
func (t *recordTable) mayBeUnhooked(fn *asmFunction) bool {
	if t.unhooked == nil && t.origin == nil {
		return false
	}
	// gcc takes a part out of a function after it has put the hooks in.
	whole, _, _ := strings.Cut(sourceName(fn.symbol.name), ".part.")
	if s := t.file.symbols[whole]; fn.symbol.hooked || s != nil && s.hooked {
		return false
	}
	if t.origin != nil {
		return t.origin("", strings.Clone(fn.symbol.name), describe(whole)).Unhooked
	}
	return t.unhooked(describe(whole))
}

// recordOfHost gives a clone the record of its function, and a thunk that of its method.
func (t *recordTable) recordOfHost(fn *asmFunction) *record {
	if method := fn.symbol.method; method != nil {
		return t.recordOf(method.resolved())
	}
	if t.origin != nil {
		return t.recordOf(fn.symbol)
	}
	s := t.file.symbol(sourceName(fn.symbol.name))
	if s.record == nil && !s.defined() {
		return t.makeRecord(s, fn, localRecord)
	}
	return t.recordOf(s)
}

// sourceName returns the symbol of the function that gcc made a clone of, or renamed. A part stays a part.
func sourceName(name string) string {
	suffixes := []string{".lto_priv.", ".constprop.", ".isra.", ".strub."}
	if strings.Contains(name, ".part.") {
		suffixes = suffixes[:1]
	}
	for _, suffix := range suffixes {
		name, _, _ = strings.Cut(name, suffix)
	}
	return name
}
