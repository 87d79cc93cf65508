// Package gsym writes and reads LLVM's GSYM format, version 1: a sorted table of function addresses, each with
// its line table and its tree of inlined calls.
//
// GSYM does not say where a function is defined. This package stores that after the end of each function's data,
// where other readers do not look, and announces it with the first string of the string table.
package gsym

import (
	"slices"
	"sort"

	"cwrap/internal/binary/debuginfo"
)

const (
	magic      = "MYSG" // "GSYM" as a little-endian number
	version    = 1
	headerSize = 48
	// definitionsMark is the string at offset 1 of a file whose functions are followed by definitions.
	definitionsMark = "cwrap definitions 1"
)

// The kinds of data that a function has.
const (
	infoEnd = iota
	infoLines
	infoInline
)

// The operations of a line table. The rest each advance both address and line, and add a row.
const (
	lineEnd = iota
	lineSetFile
	lineAdvanceAddress // adds a row
	lineAdvanceLine
	lineFirstSpecial
)

// Function is one stretch of a function's code.
type Function struct {
	Scope
	Rows []debuginfo.Row

	inlinedUnknown bool // the file that has them is missing
}

// Scope is a function or an inlined copy. Its ranges are sorted, and include those of the copies inside.
type Scope struct {
	Name    string
	Ranges  []debuginfo.Range
	Defined debuginfo.Position
	Called  debuginfo.Position
	Inlined []Scope
}

// Frame is a function that an address is in, and the line that the function is at.
type Frame struct {
	Name        string
	At, Defined debuginfo.Position
}

// Start returns the function's first address.
func (f *Function) Start() uint64 { return f.Ranges[0].Start }

func (s *Scope) contains(address uint64) bool {
	return slices.ContainsFunc(s.Ranges, func(r debuginfo.Range) bool { return r.Contains(address) })
}

// InlinesItself reports whether a copy of the function is, or may be, inlined anywhere in this stretch of its code.
func (f *Function) InlinesItself() bool { return f.inlinedUnknown || f.inlines(&f.Scope) }

// inlines goes by the definition too, since names leave overloads of a static function alike.
func (s *Scope) inlines(function *Scope) bool {
	return slices.ContainsFunc(s.Inlined, func(inlined Scope) bool {
		return inlined.Defined == function.Defined && debuginfo.NameFits(inlined.Name, function.Name) || inlined.inlines(function)
	})
}

// Frames returns the functions at an address in this one, innermost first.
func (f *Function) Frames(address uint64) []Frame {
	var at debuginfo.Position
	if i := sort.Search(len(f.Rows), func(i int) bool { return f.Rows[i].Address > address }); i > 0 {
		at = f.Rows[i-1].Position
	}
	return f.frames(address, at)
}

func (s *Scope) frames(address uint64, innermost debuginfo.Position) []Frame {
	for i := range s.Inlined {
		if inlined := &s.Inlined[i]; inlined.contains(address) {
			return append(inlined.frames(address, innermost), Frame{s.Name, inlined.Called, s.Defined})
		}
	}
	return []Frame{{s.Name, innermost, s.Defined}}
}
