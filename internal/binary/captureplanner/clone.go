package captureplanner

import (
	"slices"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

func (m *module) isClone(function *debuginfo.Function) bool {
	return len(function.Ranges) > 0 &&
		slices.ContainsFunc(m.binary.SymbolsAt(function.Ranges[0].Start), func(s debuginfo.Symbol) bool { return debuginfo.IsClone(s.Name) })
}

// keepsResult reports whether a clone returns its result as the original does. One made for constant arguments
// does; the other kinds may have dropped it. Only for small scalars do all calling conventions agree on the place.
func (m *module) keepsResult(clone *debuginfo.Function, signature *debuginfo.Signature) bool {
	symbols := m.binary.SymbolsAt(clone.Ranges[0].Start)
	result := signature.Result.Underlying()
	isAggregate := result.Kind == debuginfo.Struct || result.Kind == debuginfo.Union || result.Count > 0
	if len(symbols) != 1 || result.Size > 8 || isAggregate {
		return false
	}
	_, suffixes, found := strings.Cut(symbols[0].Name, ".")
	return found && strings.Trim(strings.ReplaceAll(suffixes, "constprop", ""), ".0123456789") == ""
}

// doubtfulParameters returns the Order of each parameter of a clone whose location may be false.
//
// For a parameter that it has removed from a clone, gcc may give the place that the original function has it in,
// if it has compiled that too, and derive the locations in inlined code from that.
// Nothing marks such a parameter, but gcc lists the real ones first and in order, then the removed ones backwards.
func (m *module) doubtfulParameters(unit *debuginfo.Unit, host *debuginfo.Function) (doubtful []int) {
	mayBeOriginal := func(function *debuginfo.Function) bool { return !m.isClone(function) }
	if !m.isClone(host) || !slices.ContainsFunc(unit.Copies(host), mayBeOriginal) {
		return nil
	}
	signature := host.Signature()
	if signature == nil {
		return nil
	}
	original := m.convention.Assign(signature)
	lastOrder := 0
	for _, parameter := range signature.Parameters {
		if parameter.Order > 0 {
			lastOrder = parameter.Order // the last parameter is the last real one, or the first that was removed
		}
	}
	for i, parameter := range signature.Parameters {
		// A removed parameter gets its location as if by an assignment, so that may show only after the first view.
		passed, _ := parameter.LocationOnEntry(host)
		assigned, _ := parameter.LocationAt(host.Ranges[0].Start)
		place := original.Parameters[i]
		mayBeRemoved := parameter.Order >= lastOrder
		if mayBeRemoved && (mayBeStale(passed, place) || mayBeStale(assigned, place)) {
			doubtful = append(doubtful, parameter.Order)
		}
	}
	return doubtful
}

func mayBeStale(location []byte, original placement.Place) bool {
	const opParameterInCaller = 0xfa
	switch register, isRegister := registerOf(location); {
	case len(location) == 0 || location[0] == opParameterInCaller || isConstant(location):
		return false
	case isRegister && original.Known:
		return original.Holds(register)
	}
	return true
}

// isConstant reports whether a location is a value that depends on no register and no memory.
func isConstant(location []byte) bool {
	found := translator{evidence: noEvidence{}}.object(location)
	return len(found) == 1 && found[0].size == wholeObject && found[0].words != nil
}
