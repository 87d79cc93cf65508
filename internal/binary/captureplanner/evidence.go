package captureplanner

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/binary/sysv"
)

const rbp cpu.Register = 6

// evidence says which registers and memory there is a reason to believe, when a DWARF expression names them.
type evidence interface {
	holdsRegister(r cpu.Register) bool
	holdsBytes(place machinecode.Address, size uint64) bool
}

// noEvidence leaves only constants.
type noEvidence struct{}

func (noEvidence) holdsRegister(cpu.Register) bool             { return false }
func (noEvidence) holdsBytes(machinecode.Address, uint64) bool { return false }

// unwindTables are exact at every instruction, since exceptions depend on them.
type unwindTables struct{}

func (unwindTables) holdsRegister(cpu.Register) bool             { return true }
func (unwindTables) holdsBytes(machinecode.Address, uint64) bool { return true }

// codeAtSite believes what the instructions on every path to a site bear out.
type codeAtSite struct {
	*machinecode.Function
	site          uint64
	frameRegister cpu.Register
	isEntry       bool // the site is the host's first instruction
}

func (c codeAtSite) holdsRegister(r cpu.Register) bool {
	return c.Holds(c.site, r) || c.isEntry && c.Live(c.site).Has(r) // preserve_none has registers of its own
}

func (c codeAtSite) holdsBytes(place machinecode.Address, size uint64) bool {
	return c.HoldsBytes(c.site, place, size, c.frameRegister)
}

// confirmed checks System V's places against the registers that a function's code takes from its caller.
// No other convention starts with rdi and rsi.
func (m *module) confirmed(function *debuginfo.Function, signature *debuginfo.Signature, call sysv.Call) sysv.Call {
	taken := m.codeOf(function).Live(function.Ranges[0].Start)
	isAssigned := func(r cpu.Register) bool {
		return slices.ContainsFunc(call.Parameters, func(p sysv.Place) bool { return p.Holds(r) || !p.Known })
	}
	isForeign := func(r cpu.Register) bool { return taken.Has(r) && !isAssigned(r) && !signature.Variadic }
	isFloat := func(p debuginfo.Parameter) bool { return p.Type.Underlying().Kind == debuginfo.Float }
	switch build := function.Build(); {
	case taken.Has(cpu.RDI), taken.Has(cpu.RSI):
	case slices.ContainsFunc([]cpu.Register{cpu.RCX, cpu.RDX, cpu.R8, cpu.R9}, isForeign):
		return sysv.Unknown(signature)
	case sysv.CallsAsSystemV(function):
	case build.Optimised && !build.Tracked && slices.ContainsFunc(signature.Parameters, func(p debuginfo.Parameter) bool { return !isFloat(p) }):
		call.Parameters = sysv.Unknown(signature).Parameters // gcc's locations have not confirmed them either
	}
	return call
}
