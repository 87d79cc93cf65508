package planner

import (
	"math"

	"cwrap/internal/plan"
	"cwrap/internal/sysv"
)

// object says where the bytes of a value are. Bytes that no part covers are unknown.
type object []part

// wholeObject is the size of a part that has no end of its own.
const wholeObject = math.MaxUint32

// part is a run of an object's bytes: in memory, or else in words that are computed.
type part struct {
	offset, size uint64
	address      plan.Code
	words        []plan.Code
	referent     plan.Code // for a reference whose target cannot always be trusted: its address, or else null
}

func objectAt(address plan.Code) object {
	if address == nil {
		return nil
	}
	return object{{size: wholeObject, address: address}}
}

func conventionalObject(place sysv.Place) object {
	var found object
	for _, p := range place.Registers {
		found = append(found, part{offset: p.Offset, size: p.Size, words: registerWords(uint64(p.Register))})
	}
	if place.Stack != 0 {
		found = objectAt(stackPointer().Plus(int64(place.Stack)))
	}
	if place.Indirect {
		return objectAt(found.read(0, 64))
	}
	return found
}

// registerWords returns the words of a register with a DWARF number, lowest first.
func registerWords(register uint64) []plan.Code {
	const xmm0, st0 = uint64(sysv.XMM0), uint64(sysv.ST0)
	var low uint64
	switch {
	case register < plan.GeneralRegisters:
		return []plan.Code{plan.Register(register)}
	case register >= xmm0 && register < st0:
		low = plan.FirstSSEWord + 2*(register-xmm0)
	case register >= st0 && register < st0+8:
		low = plan.FirstX87Word + 2*(register-st0)
	default:
		return nil
	}
	return []plan.Code{plan.Register(low), plan.Register(low + 1)}
}

// read returns code that leaves up to 64 bits of the object in the lowest bits of a word, or nil.
func (o object) read(bitOffset, bits uint64) plan.Code {
	for _, p := range o {
		if bitOffset >= 8*p.offset && bitOffset+bits <= 8*(p.offset+p.size) {
			return p.read(bitOffset-8*p.offset, bits)
		}
	}
	// An array of chars or a packed bit-field can lie across two eightbytes.
	if lowBits := 64 - bitOffset%64; lowBits < bits {
		return joinBits(o.read(bitOffset, lowBits), lowBits, o.read(bitOffset+lowBits, bits-lowBits))
	}
	return nil
}

func (p part) read(bitOffset, bits uint64) plan.Code {
	unit := uint64(64)
	if p.address != nil {
		unit = 8
	}
	index, shift := bitOffset/unit, bitOffset%unit
	var word plan.Code
	switch {
	case shift+bits > 64:
		return joinBits(p.read(bitOffset, 64-shift), 64-shift, p.read(bitOffset+64-shift, shift+bits-64))
	case p.address != nil:
		word = p.address.Plus(int64(index)).Load((shift + bits + 7) / 8)
	case index < uint64(len(p.words)):
		word = p.words[index]
	default:
		return nil
	}
	if shift == 0 {
		return word
	}
	return word.With(plan.OpShiftRight, plan.Constant(int64(shift)))
}

func joinBits(low plan.Code, lowBits uint64, high plan.Code) plan.Code {
	if low == nil || high == nil {
		return nil
	}
	low = low.With(plan.OpAnd, plan.Constant(1<<lowBits-1))
	return low.With(plan.OpOr, high.With(plan.OpShiftLeft, plan.Constant(int64(lowBits))))
}
