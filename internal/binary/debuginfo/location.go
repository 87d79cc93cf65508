package debuginfo

import (
	"debug/dwarf"
	"encoding/binary"

	"cwrap/internal/base/cursor"
)

const (
	opFrameOffset   = 0x91
	opImplicitValue = 0x9e
)

// LocationAt returns the DWARF expression for the parameter's place when the program is at an address, or nil.
// If listed is false, gcc gave one location for the whole function, which need not hold during its prologue.
func (p Parameter) LocationAt(address uint64) (expression []byte, listed bool) {
	return p.location(func(covered Range) bool { return covered.Contains(address) })
}

// LocationOnEntry is LocationAt for a function that has just been called. Assignments that need no instruction take
// effect at the same address, in later "views" of it, and leave the argument's own entry in the list with an empty range.
func (p Parameter) LocationOnEntry(function *Function) (expression []byte, listed bool) {
	if p.instance != nil && p.startsInLaterView() {
		return nil, true
	}
	return p.location(func(covered Range) bool { return covered.Start == function.Ranges[0].Start })
}

func (p Parameter) startsInLaterView() bool {
	views, ok := p.instance.Val(attrGNULocationViews).(int64)
	return ok && cursor.At(p.instance.unit.lists(), uint64(views)).ULEB() != 0
}

// location takes from a list the first entry that is wanted.
func (p Parameter) location(wanted func(Range) bool) (expression []byte, listed bool) {
	if p.instance == nil {
		return nil, false
	}
	if p.instance.unit.build.Optimised && p.Type.hasOtherByteOrder() {
		return nil, false // a member that gcc has taken out of its struct may be in either order
	}
	field := p.instance.AttrField(dwarf.AttrLocation)
	if field == nil {
		return p.constant(), false
	}
	switch value := field.Val.(type) {
	case []byte:
		if p.instance.unit.build.Optimised && !p.IsOneWord() && !isInFrame(value) {
			// gcc does not follow values that take several registers. It names those they end up in, if any.
			return nil, false
		}
		return value, false
	case int64:
		if field.Class == dwarf.ClassLocListPtr {
			return p.instance.unit.searchList(uint64(value), wanted), true
		}
	}
	return nil, false
}

// IsOneWord reports whether the parameter is a scalar that one register holds.
func (p Parameter) IsOneWord() bool {
	t := p.Type.Underlying()
	return t.Kind == Float || (t.Size <= 8 && t.Kind != Struct && t.Kind != Union && t.Count == 0)
}

func isInFrame(expression []byte) bool { return len(expression) > 0 && expression[0] == opFrameOffset }

// constant returns the expression for a parameter that has one value in this copy of the function.
func (p Parameter) constant() []byte {
	var content []byte
	switch value := p.instance.Val(dwarf.AttrConstValue).(type) {
	case []byte:
		content = value
	case int64:
		content = binary.LittleEndian.AppendUint64(nil, uint64(value))
		if value >= 0 { // otherwise it depends on the form, which is not at hand, how the number extends
			content = append(content, make([]byte, 8)...)
		}
	default:
		return nil
	}
	return append(binary.AppendUvarint([]byte{opImplicitValue}, uint64(len(content))), content...)
}

// lists returns the section that has the unit's location lists.
func (u *Unit) lists() []byte {
	name := "loclists"
	if u.version < 5 {
		name = "loc"
	}
	data, ok := u.binary.lists[name]
	if !ok {
		data = sectionData(debugSection(u.binary.debug, name))
		u.binary.lists[name] = data
	}
	return data
}

func (u *Unit) searchList(offset uint64, wanted func(Range) bool) []byte {
	search := searchList5
	if u.version < 5 {
		search = searchList4
	}
	base, _ := u.root.Val(dwarf.AttrLowpc).(uint64)
	return search(cursor.At(u.lists(), offset), base, wanted)
}

func searchList4(list *cursor.Cursor, base uint64, wanted func(Range) bool) []byte {
	for list.More() {
		start, end := list.Uint(8), list.Uint(8)
		switch {
		case start == 0 && end == 0:
			return nil
		case start == ^uint64(0):
			base = end
		default:
			if expression := list.Bytes(list.Uint(2)); wanted(Range{base + start, base + end}) {
				return expression
			}
		}
	}
	return nil
}

func searchList5(list *cursor.Cursor, base uint64, wanted func(Range) bool) []byte {
	const offsetPair, baseAddress, startEnd, startLength, viewPair = 4, 6, 7, 8, 9
	for list.More() {
		var covered Range
		switch list.Byte() {
		case offsetPair:
			covered = Range{base + list.ULEB(), base + list.ULEB()}
		case startEnd:
			covered = Range{list.Uint(8), list.Uint(8)}
		case startLength:
			covered.Start = list.Uint(8)
			covered.End = covered.Start + list.ULEB()
		case baseAddress:
			base = list.Uint(8)
			continue
		case viewPair:
			list.ULEB()
			list.ULEB()
			continue
		default: // the end, or a form that only split DWARF uses
			return nil
		}
		if expression := list.Block(); wanted(covered) {
			return expression
		}
	}
	return nil
}
