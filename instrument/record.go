package instrument

import (
	"cmp"
	"strconv"
	"strings"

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
	linkage  linkage
	isStatic bool // no other module has this function
	unhooked bool // it has sites only where it is not inlined
	excluded bool
	needed   bool // something refers to it
	traced   bool // a site can lead to it
}

func (r *record) stub(exit bool) string {
	if exit {
		return r.exitStub
	}
	return r.label
}

func newRecord(function Function, label string, linkage linkage) *record {
	return &record{Function: function, label: label, exitStub: label + "+" + strconv.Itoa(layout.RecordExit), linkage: linkage, isStatic: linkage == localRecord}
}

// recordOf returns the record of the function that a symbol names.
func (p *plan) recordOf(s *symbol) *record {
	if s.record != nil {
		return s.record
	}
	if name, isAlias := strings.CutSuffix(s.name, ".localalias"); isAlias {
		return p.recordOf(p.file.symbol(name))
	}
	if p.Origin != nil {
		s.record = p.linkedRecord(s, s.origin, s)
		return s.record
	}
	linkage := comdatRecord
	switch {
	case !s.defined() && s.droppable && p.wasLocal(s):
		linkage = localRecord
	case !s.defined():
	case s.local() || s.weak && !s.inGroup():
		linkage = localRecord
	case !s.weak:
		linkage = soleRecord
	}
	return p.makeRecord(s, s.resolved().unit, linkage)
}

// makeRecord gives a symbol its record. body is where to look for its source file, and may be nil.
func (p *plan) makeRecord(s *symbol, body *unit, linkage linkage) *record {
	function := describe(s.name)
	if p.SourceFile != nil {
		function.File = p.SourceFile(function.Symbol)
	}
	if function.File == "" && body != nil {
		function.File = body.file
	}
	function.File = cmp.Or(function.File, p.file.name)
	s.record = newRecord(function, recordLabel(s.name, ""), linkage)
	s.record.excluded = strings.Contains(s.name, macroClass) || p.Exclude != nil && p.Exclude(function)
	s.record.unhooked = !s.hooked && p.Unhooked != nil && p.Unhooked(function)
	return s.record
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
		return `"` + layout.RecordPrefix + strings.Trim(name, `"`) + suffix + `"`
	}
	return layout.RecordPrefix + name + suffix
}

// need has a record written.
func (p *plan) need(r *record) *record {
	if !r.needed {
		r.needed, p.records = true, append(p.records, r)
	}
	return r
}

// trace notes that a site leads to a record.
func (p *plan) trace(r *record) *record {
	if !r.traced {
		r.traced = true
		p.stats.Functions++
	}
	return p.need(r)
}

func (p *plan) unknownRecord() *record {
	if p.unknown == nil {
		p.unknown = newRecord(Function{Symbol: layout.UnknownName, Name: layout.UnknownName, File: p.file.name}, ".Lcwrap_unknown", localRecord)
	}
	return p.need(p.unknown)
}

func (p *plan) silentRecord() *record {
	if p.silent == nil {
		p.silent = newRecord(Function{File: p.file.name}, ".Lcwrap_silent", localRecord)
	}
	return p.need(p.silent)
}
