// Package aapcs finds where AAPCS64, the calling convention of aarch64, puts a function's arguments and result.
package aapcs

import (
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

const (
	argumentRegisters = 8 // of each kind
	wordSize          = 8
	pairSize          = 16 // the largest value that general registers carry, and the largest alignment that counts
)

// Assign places a signature's values as gcc does by default. Once an argument's place is unknown, so are those after it.
func Assign(signature *debuginfo.Signature) placement.Call {
	return assign(signature, debuginfo.Dialect{})
}

func assign(signature *debuginfo.Signature, dialect debuginfo.Dialect) placement.Call {
	call := placement.Unknown(signature)
	call.Result = placeResult(signature.Result.Underlying(), dialect)
	var taken allocator
	for i, parameter := range signature.Parameters {
		t := placement.PassedType(signature, parameter).Underlying()
		if isUnsettled(t, dialect) {
			break
		}
		call.Parameters[i] = taken.place(t)
		if !call.Parameters[i].Known {
			break
		}
	}
	return call
}

// isUnsettled reports whether the dialect has rules for the type that are not known here.
func isUnsettled(t *debuginfo.Type, dialect debuginfo.Dialect) bool {
	return t.IsRecord() && (dialect.OldClasses || dialect.NotGCC && t.IsEmpty())
}

// placeResult relies on a result being where a first argument of its type would be, unless that is passed by its address.
func placeResult(t *debuginfo.Type, dialect debuginfo.Dialect) placement.Place {
	if t.Kind == debuginfo.Void {
		return placement.Place{Known: true}
	}
	place := new(allocator).place(t)
	switch {
	case isUnsettled(t, dialect):
		return placement.Place{}
	case place.Indirect, dialect.StructsInMemory && t.IsRecord() && !t.IsEmpty():
		return placement.Place{Known: true, Indirect: true, OnlyOnEntry: true, Registers: []placement.Part{{Register: cpu.X8, Size: wordSize}}}
	case dialect.Unrecorded && t.IsRecord(): // it may hide -fpcc-struct-return
		return placement.Place{}
	}
	return place
}

// allocator counts the registers and the bytes of stack that are taken. A value that finds too few registers of its kind
// goes to the stack whole, and no later one gets those that are left.
type allocator struct{ general, vectors, stack uint64 }

func (a *allocator) place(t *debuginfo.Type) placement.Place {
	if t.Passing == debuginfo.ByReference {
		return a.placeAddress()
	}
	members := membersOf(t)
	isHomogeneous := members.shape == homogeneous && members.count > 0
	align, isAlignKnown := naturalAlign(t)
	switch {
	case members.shape == unsure:
		return placement.Place{}
	case !isHomogeneous && t.Size > pairSize: // even if it is unsure whether C++ lets it be copied
		return a.placeAddress()
	case t.Passing == debuginfo.Unsure || !isAlignKnown:
		return placement.Place{}
	case isHomogeneous:
		if parts := take(&a.vectors, cpu.V0, members.count, members.size); parts != nil {
			return placement.Place{Known: true, Registers: parts}
		}
	case t.Size == 0:
		return placement.Place{Known: true}
	default:
		if align == pairSize && t.Size > wordSize {
			a.general += a.general % 2
		}
		if parts := take(&a.general, cpu.X0, (t.Size+wordSize-1)/wordSize, wordSize); parts != nil {
			return placement.Place{Known: true, Registers: parts}
		}
	}
	offset := placement.AlignUp(a.stack, max(align, wordSize))
	a.stack = offset + t.Size
	return placement.Place{Known: true, OnStack: true, Stack: offset}
}

func (a *allocator) placeAddress() placement.Place {
	place := a.place(&debuginfo.Type{Kind: debuginfo.Pointer, Size: wordSize, Align: wordSize})
	place.Indirect = true
	return place
}

// take returns a register for each of count parts of a size, or nil.
func take(taken *uint64, first cpu.Register, count, size uint64) (parts []placement.Part) {
	if *taken+count <= argumentRegisters {
		for i := range count {
			parts = append(parts, placement.Part{Register: first + cpu.Register(*taken+i), Offset: i * size, Size: size})
		}
	}
	*taken += count
	return parts
}

// naturalAlign leaves out what an attribute of the type itself asks for: only the members count.
func naturalAlign(t *debuginfo.Type) (align uint64, isKnown bool) {
	if !t.IsRecord() {
		return min(t.Align, pairSize), true
	}
	var end uint64
	for _, field := range t.Fields {
		end = max(end, field.Offset()+field.Type.Size)
		own := field.Align
		if own == 0 {
			own = min(field.Type.Align, t.Align)
		}
		// For these, the answer depends on the language's standard or on gcc's release.
		if field.Type.Align >= pairSize && (field.Base && field.Type.IsEmpty() || field.BitSize != 0 && own < pairSize) {
			return 0, false
		}
		align = max(align, own)
	}
	// Padding that nothing explains comes from an alignment that DWARF does not show.
	isPadded := t.Size == pairSize && end <= wordSize && t.Align < pairSize
	return min(align, pairSize), !isPadded
}
