package sysv

import (
	"slices"
	"sync"

	"cwrap/internal/cursor"
	"cwrap/internal/debuginfo"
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

// Checker places the values of one unit's functions. DWARF does not tell everything that decides where they are,
// such as the attributes ms_abi and preserve_none, so it checks Assign against gcc's own locations.
type Checker struct {
	isMixed func() bool // whether some function of the unit has another convention
}

// NewChecker returns the checker for a unit.
func NewChecker(unit *debuginfo.Unit) Checker {
	return Checker{isMixed: sync.OnceValue(func() bool { return slices.ContainsFunc(unit.Functions, isForeign) })}
}

// Places is Assign, unless gcc's locations disagree. Where other conventions are in use, they must also confirm it.
func (c Checker) Places(function *debuginfo.Function, signature *debuginfo.Signature) Call {
	call := Assign(signature)
	if len(function.Ranges) == 0 {
		return call
	}
	framed, build, confirmed := isFramed(function), function.Build(), false
	for i, parameter := range signature.Parameters {
		place := call.Parameters[i]
		if !place.Known || (parameter.Type.IsEmpty() && !place.Indirect) {
			continue
		}
		location, _ := parameter.LocationAt(function.Ranges[0].Start)
		if (framed && frameContradicts(location, place)) || (build.Tracked && registerContradicts(location, place)) {
			return Unknown(signature)
		}
		confirmed = confirmed || confirms(build, location, place)
	}
	if !confirmed && (build.MicrosoftABI || c.isMixed()) {
		return Unknown(signature)
	}
	return call
}

func isFramed(function *debuginfo.Function) bool {
	return slices.Equal(function.FrameBase(), []byte{opFrameCFA})
}

// confirms reports a location that an argument has in no other convention.
func confirms(build debuginfo.Build, location []byte, place Place) bool {
	code := cursor.New(location)
	op := code.Byte()
	if !build.Optimised { // ms_abi keeps register arguments in the caller's frame
		return op == opFrameOffset && code.SLEB() < 0 && len(place.Registers) > 0
	}
	register := Register(op - opRegister0)
	return build.Tracked && (register == RDI || register == RSI) && place.Holds(register)
}

// isForeign recognises ms_abi and preserve_none by a first argument that System V would pass in rdi.
func isForeign(function *debuginfo.Function) bool {
	const r12 = 12
	signature := function.Signature()
	if signature == nil || len(signature.Parameters) == 0 || !Assign(signature).Parameters[0].Holds(RDI) {
		return false
	}
	first := signature.Parameters[0]
	location, _ := first.LocationAt(function.Ranges[0].Start)
	if build := function.Build(); build.Optimised {
		return build.Tracked && len(location) == 1 && (location[0] == opRegister0+byte(RCX) || location[0] == opRegister0+r12)
	}
	return isFramed(function) && first.Type.Underlying().Kind != debuginfo.Struct && slices.Equal(location, []byte{opFrameOffset, 0})
}

// frameContradicts looks at an argument that gcc keeps in memory. Above the frame address it is where the
// caller put it. Below, it is a copy, which only tells whether the value came by its address.
func frameContradicts(location []byte, place Place) bool {
	code := cursor.New(location)
	if code.Byte() != opFrameOffset {
		return false
	}
	offset, rest := code.SLEB(), code.Rest()
	indirect := slices.Equal(rest, []byte{opDeref})
	if len(rest) > 0 && !indirect {
		return false
	}
	return (indirect && !place.Indirect) || (offset >= 0 && place.Stack != uint64(offset)+8)
}

func registerContradicts(location []byte, place Place) bool {
	code := cursor.New(location)
	switch op := code.Byte(); {
	case op >= opRegister0 && op < opRegister0+32:
		if next := code.Byte(); next != opPiece && !code.Failed() {
			return false
		}
		return !place.Holds(Register(op - opRegister0))
	case op >= opOffset0 && op < opOffset0+16 && code.SLEB() == 0 && !code.More():
		register := Register(op - opOffset0)
		return slices.Contains([]Register{RDI, RSI, RDX, RCX, R8, R9}, register) && (!place.Indirect || !place.Holds(register))
	}
	return false
}

// Holds reports whether the register is among those of the place.
func (p Place) Holds(register Register) bool {
	return slices.ContainsFunc(p.Registers, func(part Part) bool { return part.Register == register })
}
