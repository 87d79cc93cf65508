package captureplanner

import (
	"math"

	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
)

// object says where the bytes of a value are. Bytes that no part covers are unknown.
type object []part

// wholeObject is the size of a part that has no end of its own.
const wholeObject = math.MaxUint32

// part is a run of an object's bytes: in memory, or else in words that are computed.
type part struct {
	offset, size uint64
	address      captureplan.Code
	holds        func(offset, size uint64) bool // whether these bytes at the address are the value's; nil if all are
	words        []captureplan.Code
	referent     captureplan.Code // for a reference whose target cannot always be trusted: its address, or else null
}

func objectAt(address captureplan.Code) object {
	if address == nil {
		return nil
	}
	return object{{size: wholeObject, address: address}}
}

func (m *module) conventionalObject(place placement.Place) object {
	var found object
	for _, p := range place.Registers {
		found = append(found, part{offset: p.Offset, size: p.Size, words: m.registerWords(p.Register)})
	}
	if place.OnStack {
		found = objectAt(m.stackPointer().Plus(int64(place.Stack)))
	}
	if place.Indirect {
		return objectAt(found.read(0, 64))
	}
	return found
}

func wordPair(low uint64) []captureplan.Code {
	return []captureplan.Code{captureplan.Register(low), captureplan.Register(low + 1)}
}

// read returns code that leaves up to 64 bits of the object in the lowest bits of a word, or nil.
func (o object) read(bitOffset, bits uint64) captureplan.Code {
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

func (p part) read(bitOffset, bits uint64) captureplan.Code {
	unit := uint64(64)
	if p.address != nil {
		unit = 8
	}
	index, shift := bitOffset/unit, bitOffset%unit
	var word captureplan.Code
	switch {
	case shift+bits > 64:
		return joinBits(p.read(bitOffset, 64-shift), 64-shift, p.read(bitOffset+64-shift, shift+bits-64))
	case p.holds != nil && !p.holds(index, (shift+bits+7)/8):
		return nil
	case p.address != nil:
		word = p.address.LoadAt(int64(index), (shift+bits+7)/8)
	case index < uint64(len(p.words)):
		word = p.words[index]
	default:
		return nil
	}
	if shift == 0 {
		return word
	}
	return word.With(captureplan.OpShiftRight, captureplan.Constant(int64(shift)))
}

func joinBits(low captureplan.Code, lowBits uint64, high captureplan.Code) captureplan.Code {
	if low == nil || high == nil {
		return nil
	}
	low = low.With(captureplan.OpAnd, captureplan.Constant(1<<lowBits-1))
	return low.With(captureplan.OpOr, high.With(captureplan.OpShiftLeft, captureplan.Constant(int64(lowBits))))
}
