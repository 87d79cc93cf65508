// Package convention chooses the calling convention of a processor.
package convention

import (
	"cwrap/internal/binary/aapcs"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
	"cwrap/internal/binary/sysv"
)

// Convention finds where arguments and results are.
type Convention struct {
	// Assign places a signature's values as gcc does by default. Once one place is unknown, so are those that depend on it.
	Assign func(*debuginfo.Signature) placement.Call
	// NewChecker returns what places the values of a unit's functions, by its switches and checked against gcc's locations.
	NewChecker func(*debuginfo.Unit) placement.Checker
	// Confirm checks places against the registers that a function's code takes from its caller.
	Confirm func(function *debuginfo.Function, signature *debuginfo.Signature, call placement.Call, taken cpu.Registers) placement.Call
	// NeedsConfirming says that a checker does not look at the code by itself.
	NeedsConfirming bool
}

// Of returns the convention that Linux has on a processor.
func Of(processor *cpu.Processor) Convention {
	if processor == &cpu.ARM64 {
		return Convention{Assign: aapcs.Assign, NewChecker: aapcs.NewChecker, Confirm: aapcs.Confirm, NeedsConfirming: true}
	}
	return Convention{Assign: sysv.Assign, NewChecker: sysv.NewChecker, Confirm: sysv.Confirm}
}
