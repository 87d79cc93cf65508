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
	part := p.instance.part // in a split unit of DWARF 5, gcc counts from the base
	return ok && cursor.At(part.locations(), part.bases.locations+uint64(views)).ULEB() != 0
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
			for covered, expression := range p.instance.part.locationList(uint64(value)) {
				if wanted(covered) {
					return expression, true
				}
			}
			return nil, true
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
