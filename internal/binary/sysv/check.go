package sysv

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
	opFrameOffset = 0x91
	opPiece       = 0x93
	opFrameCFA    = 0x9c
)

// Places is Assign for a function with code, checked against gcc's own account of where the arguments are.
// DWARF does not tell everything that decides it, such as the ms_abi attribute. If the two disagree, nothing is known.
func Places(function *debuginfo.Function, signature *debuginfo.Signature) Call {
	call := assign(signature, function.Dialect())
	if len(function.Ranges) == 0 {
		return call
	}
	fromCFA := countsFromCFA(function)
	build := function.Build()
	for i, parameter := range signature.Parameters {
		place := call.Parameters[i]
		if !place.Known || (parameter.Type.IsEmpty() && !place.Indirect) {
			continue
		}
		location, _ := parameter.LocationOnEntry(function)
		wrongSlot := fromCFA && frameContradicts(location, place)
		wrongRegister := build.Tracked && registerContradicts(location, place)
		if wrongSlot || wrongRegister {
			return Unknown(signature)
		}
	}
	isMicrosoft := (build.MicrosoftABI && !isProved(function, signature, call)) || readsMicrosoftArgument(function, signature, call)
	if isMicrosoft || mayReturnInMemory(function, signature, call) {
		return Unknown(signature)
	}
	if !isResultProved(function, signature, call) {
		call.Result = Place{}
	}
	return call
}

// CallsAsSystemV reports a function that makes a call as ms_abi never would, from a gcc that has no third convention.
func CallsAsSystemV(function *debuginfo.Function) bool {
	const firstWithPreserveNone = 15
	release := function.Build().Release
	return release > 0 && release < firstWithPreserveNone && decode(function.Code()).callsUnprepared()
}

// countsFromCFA reports whether the function's frame base is the canonical frame address.
func countsFromCFA(function *debuginfo.Function) bool {
	return slices.Equal(function.FrameBase(), []byte{opFrameCFA})
}

// frameContradicts looks at an argument that gcc keeps in memory. Above the frame address it is where the
// caller put it. Below, it is a copy, which only tells whether the value came by its address.
func frameContradicts(location []byte, place Place) bool {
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
	isInAnotherSlot := offset >= 0 && place.Stack != uint64(offset)+8
	return cameByAddress || isInAnotherSlot
}

func registerContradicts(location []byte, place Place) bool {
	code := cursor.New(location)
	op := code.Byte()
	switch {
	case op >= opRegister0 && op < opRegister0+32:
		if next := code.Byte(); next != opPiece && !code.Failed() {
			return false
		}
		return !place.Holds(cpu.Register(op - opRegister0))
	case op >= opOffset0 && op < opOffset0+16 && code.SLEB() == 0 && !code.More():
		register := cpu.Register(op - opOffset0)
		return slices.Contains([]cpu.Register{cpu.RDI, cpu.RSI, cpu.RDX, cpu.RCX, cpu.R8, cpu.R9}, register) && (!place.Indirect || !place.Holds(register))
	}
	return false
}

// Holds reports whether the register is among those of the place.
func (p Place) Holds(register cpu.Register) bool {
	return slices.ContainsFunc(p.Registers, func(part Part) bool { return part.Register == register })
}
