package debuginfo

import (
	"debug/dwarf"
	"encoding/binary"
	"iter"
	"math"

	"cwrap/internal/base/cursor"
)

// Range is the addresses from Start up to End.
type Range struct{ Start, End uint64 }

// Contains reports whether the address is in the range.
func (r Range) Contains(address uint64) bool { return r.Start <= address && address < r.End }

// The kinds of entry in a location list. GNU's split DWARF 4 has the first three, and a range list lacks the default.
const (
	listBaseIndex = iota + 1
	listIndexPair
	listIndexAndLength
	listOffsetPair
	listDefault
	listBase
	listAddressPair
	listAddressAndLength
	listViewPair
)

// ranges returns an entry's code, without empty ranges and those of dropped functions.
func (b *Binary) ranges(p *part, entry *dwarf.Entry) []Range {
	var ranges []Range
	add := func(r Range) {
		if r.Start < r.End && b.isCode(r.Start) {
			ranges = append(ranges, r)
		}
	}
	if low, ok := entry.Val(dwarf.AttrLowpc).(uint64); ok {
		switch high := entry.Val(dwarf.AttrHighpc).(type) {
		case uint64:
			add(Range{low, high})
		case int64:
			add(Range{low, low + uint64(high)})
		}
	}
	if offset, ok := entry.Val(dwarf.AttrRanges).(int64); ok {
		for r := range p.rangeList(uint64(offset)) {
			add(r)
		}
	}
	return ranges
}

func (p *part) rangeList(offset uint64) iter.Seq[Range] {
	if p.version < 5 {
		return p.plainList(cursor.At(p.inBinary().sections["ranges"], p.bases.ranges+offset))
	}
	return p.taggedList(cursor.At(p.sections["rnglists"], offset), false)
}

// locations returns the section that has the part's location lists.
func (p *part) locations() []byte {
	if p.version < 5 {
		return p.sections["loc"]
	}
	return p.sections["loclists"]
}

// locationList yields each range of a list with its expression.
func (p *part) locationList(offset uint64) iter.Seq2[Range, []byte] {
	return func(yield func(Range, []byte) bool) {
		list := cursor.At(p.locations(), offset)
		ranges, expression := p.taggedList(list, true), list.Block
		if p.version < 5 {
			expression = func() []byte { return list.Bytes(list.Uint(2)) }
			if p.skeleton == nil {
				ranges = p.plainList(list)
			}
		}
		for r := range ranges {
			if !yield(r, p.withAddresses(expression())) {
				return
			}
		}
	}
}

// plainList reads the ranges of a list in DWARF 4. The caller reads what follows each.
func (p *part) plainList(list *cursor.Cursor) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		for base := p.bases.code; ; {
			start, end := list.Uint(8), list.Uint(8)
			if start == math.MaxUint64 && !list.Failed() {
				base = end
			} else if (start == 0 && end == 0) || list.Failed() || !yield(Range{base + start, base + end}) {
				return
			}
		}
	}
}

// taggedList is plainList for lists whose entries start with their kind.
func (p *part) taggedList(list *cursor.Cursor, hasLocations bool) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		for base := p.bases.code; ; {
			kind := list.Byte()
			if !hasLocations && kind >= listDefault {
				kind++
			}
			var r Range
			switch kind {
			case listBaseIndex:
				base = p.addressAt(list.ULEB())
				continue
			case listBase:
				base = list.Uint(8)
				continue
			case listViewPair:
				list.ULEB()
				list.ULEB()
				continue
			case listIndexPair:
				r = Range{p.addressAt(list.ULEB()), p.addressAt(list.ULEB())}
			case listIndexAndLength:
				r.Start = p.addressAt(list.ULEB())
				if p.version < 5 {
					r.End = r.Start + list.Uint(4)
				} else {
					r.End = r.Start + list.ULEB()
				}
			case listOffsetPair:
				r = Range{base + list.ULEB(), base + list.ULEB()}
			case listAddressPair:
				r = Range{list.Uint(8), list.Uint(8)}
			case listAddressAndLength:
				r.Start = list.Uint(8)
				r.End = r.Start + list.ULEB()
			default: // the end
				return
			}
			if list.Failed() || !yield(r) {
				return
			}
		}
	}
}

// withAddresses returns an expression of a split unit as it would be in any other: with addresses in place of their indexes.
// It stops at an operation whose length it does not know. Those include the branches, which a change of length would mislead.
func (p *part) withAddresses(expression []byte) []byte {
	const opAddress, opAddressIndex, opGNUAddressIndex = 0x03, 0xa1, 0xfb
	if p.bases.addresses == 0 && p.skeleton == nil {
		return expression
	}
	var rewritten []byte
	for code := cursor.New(expression); code.More(); {
		start := code.Offset()
		switch op := code.Byte(); {
		case op == opAddressIndex || op == opGNUAddressIndex:
			address := p.addressAt(code.ULEB())
			if address == 0 {
				return expression
			}
			rewritten = binary.LittleEndian.AppendUint64(append(rewritten, opAddress), address)
		case skipOperands(op, code):
			rewritten = append(rewritten, expression[start:code.Offset()]...)
		default:
			return append(rewritten, expression[start:]...)
		}
	}
	return rewritten
}

// skipOperands reports whether it knows the operation. The numbers are those of section 7.7.1 of DWARF 5.
func skipOperands(op byte, code *cursor.Cursor) bool {
	switch {
	case op == 0x28 || op == 0x2f: // bra and skip
		return false
	case op == 0x03: // addr
		code.Bytes(8)
	case op >= 0x08 && op <= 0x0f: // const1u to const8s
		code.Bytes(1 << ((op - 0x08) / 2))
	case op == 0x15 || op == 0x94: // pick and deref_size
		code.Byte()
	case op == 0x10 || op == 0x11 || op == 0x23 || (op >= 0x70 && op <= 0x91) || op == 0x93: // constu, consts, plus_uconst, breg0 to fbreg, piece
		code.ULEB()
	case op == 0x92 || op == 0x9d: // bregx and bit_piece
		code.ULEB()
		code.ULEB()
	case op == 0x9e || op == 0xa3 || op == 0xf3: // implicit_value, and entry_value in both forms
		code.Block()
	default: // those without operands: deref, dup to reg31, call_frame_cfa and stack_value
		return op == 0x06 || (op >= 0x12 && op <= 0x6f) || op == 0x9c || op == 0x9f
	}
	return true
}
