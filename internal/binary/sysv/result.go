package sysv

import (
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// isResultProved reports whether there is a reason to believe that the result is in System V's place and not in that of
// ms_abi. DWARF has no location for a result, so where the two differ and no argument settles it, the code must.
func isResultProved(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call) bool {
	return isResultAlike(signature.Result, call.Result) || hasSystemVArgument(function, signature, call) ||
		returnsAsSystemV(function, signature.Result)
}

// isResultAlike reports whether ms_abi returns the type in the same place.
func isResultAlike(t *debuginfo.Type, place placement.Place) bool {
	t = t.Underlying()
	return len(place.Registers) == 0 || place.Indirect || isSmallScalar(t) ||
		(t.Kind == debuginfo.Vector && t.Size == 16) || (isWord(t) && place.Holds(cpu.RAX))
}

func isWord(t *debuginfo.Type) bool { return slices.Contains([]uint64{1, 2, 4, 8}, t.Size) }

// returnsAsSystemV looks in the code for what ms_abi would not do, given a result that the two return differently.
func returnsAsSystemV(function *debuginfo.Function, result *debuginfo.Type) bool {
	t, code := result.Underlying(), decode(function.Code())
	switch {
	case code == nil:
		return false
	case !function.Dialect().CallsInPrologue && (code.clobbers(x86asm.RDI) || code.clobbers(x86asm.RSI) || code.callsUnprepared()):
		return true
	case isWord(t): // ms_abi returns it in rax
		return code.leavesUnread(x86asm.X0) || code.neverSets(x86asm.RAX)
	case t.Kind == debuginfo.Signed || t.Kind == debuginfo.Unsigned: // ms_abi returns 128 bits in xmm0
		return code.leavesUnread(x86asm.RDX) || code.neverSets(x86asm.X0)
	}
	return code.ignoresIncoming(x86asm.RCX) // ms_abi is given the result's address there
}

// mayReturnInMemory reports whether a -fpcc-struct-return that gcc did not record would move the result and the arguments.
func mayReturnInMemory(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call) bool {
	return function.Dialect().Unrecorded && signature.Result.Underlying().IsRecord() && !call.Result.Indirect &&
		(!function.Build().Optimised || !hasSystemVArgument(function, signature, call))
}
