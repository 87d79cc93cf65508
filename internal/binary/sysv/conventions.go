package sysv

import (
	"slices"
	"sync"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// The DWARF operations that give other conventions away.
const (
	opRegister0   = 0x50
	opFrameOffset = 0x91
)

// NewChecker returns [Places] for one unit's functions. The attributes ms_abi and preserve_none show only in gcc's
// locations of arguments, and not in those of every function. So once one function gives them away, all are in doubt.
func NewChecker(unit *debuginfo.Unit) placement.Checker {
	isMixed := sync.OnceValue(func() bool { return slices.ContainsFunc(unit.Functions, usesOtherConvention) })
	return func(function *debuginfo.Function, signature *debuginfo.Signature) placement.Call {
		call := Places(function, signature)
		if len(function.Ranges) > 0 && !isProved(function, signature, call) && isMixed() {
			return placement.Unknown(signature)
		}
		return call
	}
}

// readsMicrosoftArgument recognises ms_abi where gcc gives no argument's location, as it often does not for a struct.
func readsMicrosoftArgument(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call) bool {
	mayUseRCX := func(p placement.Place) bool { return !p.Known || p.Holds(cpu.RCX) }
	return len(call.Parameters) > 0 && !signature.Variadic && !slices.ContainsFunc(call.Parameters, mayUseRCX) &&
		!hasSystemVArgument(function, signature, call) && decode(function.Code()).readsIncoming(x86asm.RCX)
}

// usesOtherConvention recognises ms_abi and preserve_none by a first argument that System V would pass in rdi.
func usesOtherConvention(function *debuginfo.Function) bool {
	const r12 = 12
	signature := function.Signature()
	if signature == nil || len(signature.Parameters) == 0 || !assign(signature, function.Dialect()).Parameters[0].Holds(cpu.RDI) {
		return false
	}
	location, _ := signature.Parameters[0].LocationOnEntry(function)
	if build := function.Build(); build.Optimised {
		return build.Tracked && len(location) == 1 && (location[0] == opRegister0+byte(cpu.RCX) || location[0] == opRegister0+r12)
	}
	return placement.CountsFromCFA(function) && slices.Equal(location, []byte{opFrameOffset, 0})
}

// isProved reports whether the call's places hold even if other conventions are in use.
func isProved(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call) bool {
	if hasSystemVArgument(function, signature, call) || isSameEverywhere(signature) {
		return true
	}
	// The result can rule out ms_abi, but not preserve_none, which moves only what is in general registers.
	isOutsideVectors := func(p placement.Place) bool { return len(p.Registers) == 0 || p.Holds(cpu.RDI) }
	return !slices.ContainsFunc(call.Parameters, isOutsideVectors) && !isResultAlike(signature.Result, call.Result) &&
		returnsAsSystemV(function, signature.Result)
}

func hasSystemVArgument(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call) bool {
	for i, parameter := range signature.Parameters {
		if isOnlySystemV(function, parameter, call.Parameters[i]) {
			return true
		}
	}
	return false
}

// isOnlySystemV reports whether gcc has the argument where no other convention would.
func isOnlySystemV(function *debuginfo.Function, parameter debuginfo.Parameter, place placement.Place) bool {
	location, _ := parameter.LocationOnEntry(function)
	code := cursor.New(location)
	build := function.Build()
	op := code.Byte()
	if !build.Optimised { // ms_abi keeps small scalars in the caller's frame
		return op == opFrameOffset && code.SLEB() < 0 && isSmallScalar(parameter.Type)
	}
	register := cpu.Register(op - opRegister0)
	return build.Tracked && (register == cpu.RDI || register == cpu.RSI) && place.Holds(register)
}

// isSameEverywhere reports whether all conventions agree: on up to four floats or doubles, and on a small scalar result.
func isSameEverywhere(signature *debuginfo.Signature) bool {
	const microsoftRegisters = 4
	differs := func(p debuginfo.Parameter) bool {
		return p.Type.Underlying().Kind != debuginfo.Float || !isSmallScalar(p.Type)
	}
	return len(signature.Parameters) <= microsoftRegisters && !slices.ContainsFunc(signature.Parameters, differs) &&
		isSmallScalar(signature.Result)
}

func isSmallScalar(t *debuginfo.Type) bool {
	t = t.Underlying()
	switch t.Kind {
	case debuginfo.Float:
		return t.Size == 4 || t.Size == 8
	case debuginfo.Void, debuginfo.Bool, debuginfo.Char, debuginfo.Signed, debuginfo.Unsigned, debuginfo.Enum, debuginfo.Pointer, debuginfo.Reference:
		return t.Size <= 8
	}
	return false
}
