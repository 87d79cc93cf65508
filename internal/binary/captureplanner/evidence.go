package captureplanner

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
)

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

// confirmedPlaces returns those of the calling convention, as far as gcc's locations and the code bear them out.
func (m *module) confirmedPlaces(places placement.Checker, function *debuginfo.Function, signature *debuginfo.Signature) placement.Call {
	return m.convention.Confirm(function, signature, places(function, signature), m.codeOf(function).Live(function.Ranges[0].Start))
}

// resultObject finds a result at its function's return. Where only the entry is given its address, some register must
// still have that, or else have had it at the entry site. host is nil for a thunk.
func (m *module) resultObject(host *debuginfo.Function, exit *site, place placement.Place) object {
	if !place.OnlyOnEntry {
		return m.conventionalObject(place)
	}
	register := place.Registers[0].Register
	if host != nil {
		if address := m.passedIn(host, exit.Start(), register); address != nil {
			return objectAt(address)
		}
	}
	i := slices.IndexFunc(exit.neighbours, func(s image.Site) bool { return s.Kind == image.Enter && s.Function == exit.Function })
	if i < 0 {
		return nil
	}
	entry := exit.neighbours[i]
	isFirst := m.atBoundary(&site{Site: entry, host: exit.host})
	if isFirst || host != nil && m.codeOf(host).CopiesOf(entry.Start(), register).Has(register) {
		return objectAt(m.keptResultAddress(entry))
	}
	return nil
}

// passedIn returns code for what a general register had at the host's entry, or nil if none has that at an address.
func (m *module) passedIn(host *debuginfo.Function, address uint64, original cpu.Register) captureplan.Code {
	copies := m.codeOf(host).CopiesOf(address, original) & m.processor.General
	for r := range cpu.V0 {
		if copies.Has(r) {
			return inRegister(r).code
		}
	}
	return nil
}
