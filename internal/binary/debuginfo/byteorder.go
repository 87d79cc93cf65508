package debuginfo

import (
	"debug/dwarf"
	"slices"
)

// ByteOrder is how a field's scalars are stored, which the attribute scalar_storage_order can change.
type ByteOrder uint8

// The orders. A field that is a struct counts as little-endian, and its own fields tell.
const (
	LittleEndian ByteOrder = iota
	BigEndian
	UnknownOrder
)

func isBigEndian(entry *die) bool {
	const big = 1
	return entry.number(dwarf.AttrEndianity) == big
}

// element returns what an array is made of, or else the type itself, without typedefs and qualifiers.
func (t *Type) element() *Type {
	for t.Kind == Alias || t.Kind == Array {
		t = t.Target
	}
	return t
}

// setByteOrder gives all scalars of a struct one order. gcc marks the types of numbers only, and of enums from gcc 14.
func setByteOrder(t *Type, unit *Unit) {
	order := byteOrderOf(t, unit)
	for i, field := range t.Fields {
		switch field.Type.element().Kind {
		case Struct, Union, Vector:
			t.bigEndian = t.bigEndian || field.Type.hasOtherByteOrder()
		case Pointer: // earlier releases reverse pointers too
			if order != LittleEndian && unit.release() < 12 {
				t.Fields[i].Order = UnknownOrder
			}
		default:
			t.Fields[i].Order = order
		}
		t.bigEndian = t.bigEndian || t.Fields[i].Order != LittleEndian
	}
}

func byteOrderOf(t *Type, unit *Unit) ByteOrder {
	isMarked := func(f Field) bool {
		element := f.Type.element()
		return element.bigEndian && element.Kind != Struct && element.Kind != Union
	}
	wouldBeMarked := func(f Field) bool {
		return slices.Contains([]Kind{Bool, Char, Signed, Unsigned, Float, Complex}, f.Type.Underlying().Kind)
	}
	mayBeReversed := unit.bigEndian || unit.lastSwitch("-fsso-struct=") == "-fsso-struct=big-endian"
	switch {
	case slices.ContainsFunc(t.Fields, isMarked):
		return BigEndian
	case mayBeReversed && !slices.ContainsFunc(t.Fields, wouldBeMarked):
		return UnknownOrder
	}
	return LittleEndian
}

// hasOtherByteOrder reports whether some part of the type may be big-endian.
func (t *Type) hasOtherByteOrder() bool { return t.element().bigEndian }
