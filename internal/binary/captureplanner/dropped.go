package captureplanner

import (
	"bytes"
	"slices"

	"cwrap/internal/binary/convention"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// mistakableArguments returns the locations, at a site, of the host's arguments that gcc may give in place of another value.
//
// gcc describes a parameter that it has dropped as what its register held on entry. Once the function is inlined, that is
// the host's entry. So the calls that it passes the parameter on to seem to get the host's argument in the same register.
func mistakableArguments(host, function *debuginfo.Function, site uint64) (locations [][]byte) {
	if function == host || !host.Build().DropsParameters {
		return nil
	}
	scopes := host.Scopes(site)
	ofHost := argumentsOfHost(host, site)
	for _, around := range scopes[1:slices.Index(scopes, function)] {
		for register, own := range argumentsOfInlined(around, site) {
			if other := ofHost[register]; len(other) > 0 && !bytes.Equal(other, own) {
				locations = append(locations, other)
			}
		}
	}
	return locations
}

// argumentsOfHost tells where the host's parameters are now, by the register that they came in. A clone has an order of its own.
func argumentsOfHost(host *debuginfo.Function, site uint64) map[cpu.Register][]byte {
	locations := map[cpu.Register][]byte{}
	if signature := host.Signature(); signature != nil {
		for _, parameter := range signature.Parameters {
			onEntry, _ := parameter.LocationOnEntry(host)
			if register, ok := registerOf(onEntry); ok {
				locations[register], _ = parameter.LocationAt(site)
			}
		}
	}
	return locations
}

// argumentsOfInlined tells where an inlined call's parameters are now, by the register that a call would pass them in.
func argumentsOfInlined(function *debuginfo.Function, site uint64) map[cpu.Register][]byte {
	signature := function.Signature()
	if signature == nil {
		return nil
	}
	locations := map[cpu.Register][]byte{}
	for i, place := range convention.Of(function.Processor()).Assign(signature).Parameters {
		if len(place.Registers) == 1 {
			locations[place.Registers[0].Register], _ = signature.Parameters[i].LocationAt(site)
		}
	}
	return locations
}

// mayBeMistaken reports a location that is one of the mistakable ones, or counts from its register.
func (l *locator) mayBeMistaken(location []byte) bool {
	return len(location) > 0 && slices.ContainsFunc(l.mistakable, func(other []byte) bool {
		register, isRegister := registerOf(other)
		return bytes.HasPrefix(location, other) || isRegister && register < opRegister-opOffset0 && location[0] == opOffset0+byte(register)
	})
}
