package sysv

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// Places is Assign for a function with code, checked against gcc's own account of where the arguments are.
// DWARF does not tell everything that decides it, such as the ms_abi attribute. If the two disagree, nothing is known.
func Places(function *debuginfo.Function, signature *debuginfo.Signature) placement.Call {
	call := assign(signature, function.Dialect())
	if len(function.Ranges) == 0 {
		return call
	}
	if call.IsContradicted(function, signature) {
		return placement.Unknown(signature)
	}
	isMicrosoft := (function.Build().MicrosoftABI && !isProved(function, signature, call)) || readsMicrosoftArgument(function, signature, call)
	if isMicrosoft || mayReturnInMemory(function, signature, call) {
		return placement.Unknown(signature)
	}
	if !isResultProved(function, signature, call) {
		call.Result = placement.Place{}
	}
	return call
}

// callsAsSystemV reports a function that makes a call as ms_abi never would, from a gcc that has no third convention.
func callsAsSystemV(function *debuginfo.Function) bool {
	const firstWithPreserveNone = 15
	release := function.Build().Release
	return release > 0 && release < firstWithPreserveNone && decode(function.Code()).callsUnprepared()
}

// Confirm checks System V's places against the registers that a function's code takes from its caller.
// No other convention starts with rdi and rsi.
func Confirm(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call, taken cpu.Registers) placement.Call {
	isAssigned := func(r cpu.Register) bool {
		return slices.ContainsFunc(call.Parameters, func(p placement.Place) bool { return p.Holds(r) || !p.Known })
	}
	isForeign := func(r cpu.Register) bool { return taken.Has(r) && !isAssigned(r) && !signature.Variadic }
	isFloat := func(p debuginfo.Parameter) bool { return p.Type.Underlying().Kind == debuginfo.Float }
	switch build := function.Build(); {
	case taken.Has(cpu.RDI), taken.Has(cpu.RSI):
	case slices.ContainsFunc([]cpu.Register{cpu.RCX, cpu.RDX, cpu.R8, cpu.R9}, isForeign):
		return placement.Unknown(signature)
	case callsAsSystemV(function):
	case build.Optimised && !build.Tracked && slices.ContainsFunc(signature.Parameters, func(p debuginfo.Parameter) bool { return !isFloat(p) }):
		call.Parameters = placement.Unknown(signature).Parameters // gcc's locations have not confirmed them either
	}
	return call
}
