package packedname

import (
	"encoding/binary"
	"slices"
	"strings"
)

// Names are those of one record.
type Names struct {
	Symbol, Short string
	MayBeBase     bool // every record that the linker may put in its place has this symbol
}

// Packed is the compact form of Names. Its Code is nil for names that are better left plain.
type Packed struct {
	Code []byte
	Base int // an index among the records, or NoBase
}

// NoBase is the base of a code that needs none.
const NoBase = -1

const (
	overhead   = standInSize + 2 + 4 // the stand-in, two NULs, and the offset of the base
	minSaving  = 8
	candidates = 32 // how many bases are tried for each record
)

// Pack packs the names of one object's records. A base's symbol always sorts before that of its record, so bases
// form no cycle, however the linker mixes records from different objects.
func Pack(records []Names) []Packed {
	packed := make([]Packed, len(records))
	var long []int
	for i, r := range records {
		if size := r.plainSize(); size > overhead+2*minSaving && size <= maxSize && isPrintable(r.Symbol) && isPrintable(r.Short) {
			long = append(long, i)
		}
	}
	slices.SortStableFunc(long, func(a, b int) int { return strings.Compare(records[a].Symbol, records[b].Symbol) })
	var recent []base
	for _, i := range long {
		r := records[i]
		own := newSource(r.Symbol)
		best := Packed{own.spellSymbol(nil), NoBase}
		for _, b := range recent {
			if code := own.spellSymbol(b.source); len(code) < len(best.Code) && b.text < r.Symbol {
				best = Packed{code, b.index}
			}
		}
		best.Code = append(own.spellShort(append(best.Code, 0), r.Short), 0)
		if overhead+len(best.Code)+minSaving <= r.plainSize() {
			packed[i] = best
		}
		if r.MayBeBase {
			recent = append(recent[max(0, len(recent)+1-candidates):], base{own, i})
		}
	}
	return packed
}

func (n Names) plainSize() int { return len(n.Symbol) + 1 + len(n.Short) + 1 }

func isPrintable(text string) bool {
	return !strings.ContainsFunc(text, func(c rune) bool { return c <= farIdentifier || c >= firstCopy })
}

type base struct {
	*source
	index int
}

// source is a symbol to copy from, with chains of the places that start alike. Places count from 1, and 0 ends a chain.
type source struct {
	text  string
	first [256]uint16
	next  []uint16
}

func newSource(text string) *source {
	s := &source{text: text, next: make([]uint16, len(text)+1)}
	for at := len(text) - minCopy; at >= 0; at-- {
		chain := &s.first[hashOfStart(text[at:])]
		s.next[at+1], *chain = *chain, uint16(at+1)
	}
	return s
}

func hashOfStart(text string) uint32 {
	return (uint32(text[0]) | uint32(text[1])<<8 | uint32(text[2])<<16 | uint32(text[3])<<24) * 0x9e3779b1 >> 24
}

// longestMatch finds the most of the start of text that the source has before limit.
func (s *source) longestMatch(text string, limit int) (start, size int) {
	const maxTries = 32
	if len(text) < minCopy {
		return 0, 0
	}
	place := int(s.first[hashOfStart(text)])
	for tries := 0; place != 0 && place <= limit && tries < maxTries; place, tries = int(s.next[place]), tries+1 {
		at, same := place-1, 0
		for most := min(maxCopy, len(text), limit-at); same < most && s.text[at+same] == text[same]; {
			same++
		}
		if same > size {
			start, size = at, same
		}
	}
	return start, size
}

// spellSymbol returns the steps for the source's own text. base may be nil.
func (s *source) spellSymbol(base *source) (code []byte) {
	for at := 0; at < len(s.text); {
		start, size := s.longestMatch(s.text[at:], at)
		from := 2*start + 1
		if base != nil {
			if baseStart, baseSize := base.longestMatch(s.text[at:], len(base.text)); baseSize > size {
				from, size = 2*baseStart, baseSize
			}
		}
		code, size = appendStep(code, s.text[at], from, size)
		at += size
	}
	return code
}

// spellShort appends the steps for a short name, most of which is identifiers of the symbol.
func (s *source) spellShort(code []byte, name string) []byte {
	for at, cursor := 0, 0; at < len(name); {
		rest, isSeparated := strings.CutPrefix(name[at:], scopeSeparator)
		if isSeparated == (at > 0) {
			if skip, size, end := s.findIdentifier(rest, cursor); size > 0 {
				code, at, cursor = appendIdentifier(code, skip), len(name)-len(rest)+size, end
				continue
			}
		}
		start, size := s.longestMatch(name[at:], len(s.text))
		code, size = appendStep(code, name[at], 2*start+1, size)
		at += size
	}
	return code
}

// findIdentifier looks in the symbol, from the cursor on, for an identifier that text starts with.
func (s *source) findIdentifier(text string, cursor int) (skip, size, end int) {
	for at := cursor; at < len(s.text); at++ {
		if identifier, end := identifierAt(s.text, at); identifier != "" && strings.HasPrefix(text, identifier) {
			return at - cursor, len(identifier), end
		}
	}
	return 0, 0, 0
}

func appendIdentifier(code []byte, skip int) []byte {
	if skip+1 < farIdentifier {
		return append(code, byte(skip+1))
	}
	return binary.AppendUvarint(append(code, farIdentifier), uint64(skip))
}

// appendStep appends a copy, or the next byte if that copy is too short, and returns how many bytes the step spells.
func appendStep(code []byte, next byte, from, size int) ([]byte, int) {
	if size < minCopy {
		return append(code, next), 1
	}
	return binary.AppendUvarint(append(code, byte(firstCopy+size-minCopy)), uint64(from)), size
}
