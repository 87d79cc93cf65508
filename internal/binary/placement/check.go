package placement

import (
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// The DWARF operations that the locations of arguments at a function's entry consist of.
const (
	opDeref       = 0x06
	opRegister0   = 0x50
	opOffset0     = 0x70
	opRegister    = 0x90
	opFrameOffset = 0x91
	opPiece       = 0x93
	opFrameCFA    = 0x9c
)

// IsContradicted reports whether gcc's locations have an argument of a function with code in another place.
func (c Call) IsContradicted(function *debuginfo.Function, signature *debuginfo.Signature) bool {
	fromCFA, isTracked := CountsFromCFA(function), function.Build().Tracked
	for i, parameter := range signature.Parameters {
		place := c.Parameters[i]
		if !place.Known || (parameter.Type.IsEmpty() && !place.Indirect) {
			continue
		}
		location, _ := parameter.LocationOnEntry(function)
		wrongSlot := fromCFA && frameContradicts(function.Processor(), location, place)
		wrongRegister := isTracked && registerContradicts(function.Processor(), location, place)
		if wrongSlot || wrongRegister {
			return true
		}
	}
	return false
}

// CountsFromCFA reports whether the function's frame base is the canonical frame address.
func CountsFromCFA(function *debuginfo.Function) bool {
	return slices.Equal(function.FrameBase(), []byte{opFrameCFA})
}

// frameContradicts looks at an argument that gcc keeps in memory. Above the frame address it is where the
// caller put it. Below, it is a copy, which only tells whether the value came by its address.
func frameContradicts(processor *cpu.Processor, location []byte, place Place) bool {
	code := cursor.New(location)
	if code.Byte() != opFrameOffset {
		return false
	}
	offset := code.SLEB()
	rest := code.Rest()
	indirect := slices.Equal(rest, []byte{opDeref})
	if len(rest) > 0 && !indirect {
		return false
	}
	cameByAddress := indirect && !place.Indirect
	isInAnotherSlot := offset >= 0 && (!place.OnStack || place.Stack != uint64(offset+processor.CallPushes))
	return cameByAddress || isInAnotherSlot
}

func registerContradicts(processor *cpu.Processor, location []byte, place Place) bool {
	if register, rest, ok := LeadingRegister(location); ok {
		return (len(rest) == 0 || rest[0] == opPiece) && !place.Holds(register)
	}
	code := cursor.New(location)
	register := cpu.Register(code.Byte() - opOffset0)
	isAtRegister := (processor.General & processor.Arguments).Has(register) && register < opRegister-opOffset0 && code.SLEB() == 0 && !code.More()
	return isAtRegister && (!place.Indirect || !place.Holds(register))
}

// LeadingRegister reads a DWARF location that starts by naming a register.
func LeadingRegister(location []byte) (register cpu.Register, rest []byte, ok bool) {
	const oneByte = 0x80 // of a ULEB128
	switch {
	case len(location) > 0 && location[0] >= opRegister0 && location[0] < opOffset0:
		return cpu.Register(location[0] - opRegister0), location[1:], true
	case len(location) > 1 && location[0] == opRegister && location[1] < oneByte:
		return cpu.Register(location[1]), location[2:], true
	}
	return 0, nil, false
}
