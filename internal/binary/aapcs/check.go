package aapcs

import (
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// NewChecker returns [Places], since no attribute gives a function's arguments other places.
func NewChecker(*debuginfo.Unit) placement.Checker { return Places }

// Places is Assign, checked against gcc's own account of where the arguments are. DWARF does not tell everything that
// decides it, such as a bit-field without a name, or that a struct is packed. If the two disagree, nothing is known.
func Places(function *debuginfo.Function, signature *debuginfo.Signature) placement.Call {
	call := assign(signature, function.Dialect())
	if len(function.Ranges) > 0 && call.IsContradicted(function, signature) {
		return placement.Unknown(signature)
	}
	return call
}

// Confirm knows nothing of a function whose code takes an argument from a register that the call has no use for.
func Confirm(_ *debuginfo.Function, signature *debuginfo.Signature, call placement.Call, taken cpu.Registers) placement.Call {
	unexplained := taken & cpu.ARM64.Arguments &^ cpu.SetOf(cpu.X8)
	for _, place := range call.Parameters {
		if !place.Known {
			return call
		}
		for _, part := range place.Registers {
			unexplained &^= cpu.SetOf(part.Register)
		}
	}
	if unexplained != 0 && !signature.Variadic {
		return placement.Unknown(signature)
	}
	if taken.Has(cpu.X8) && !call.Result.Indirect {
		call.Result = placement.Place{}
	}
	return call
}
