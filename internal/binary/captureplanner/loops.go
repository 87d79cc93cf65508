package captureplanner

import (
	"bytes"
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
)

// gcc copies a loop's test to before the loop. If an argument is something that the test computes from the counter, as
// (size_t)i is in `for (int i = 0; i < size; i++) visit(i)`, and no code needs it, its location is then that of the copy:
// the value of the first round, in every round. That looks just like an argument that really stays the same.

// mayBeFirstRound reports a number that stays the same, without the code having any use for it, in a loop that has a counter.
func (l *locator) mayBeFirstRound(parameter debuginfo.Parameter, location []byte) bool {
	if !l.inlined || len(location) == 0 || !isNumber(parameter.Type) {
		return false
	}
	used, inLoop := l.round()
	if !inLoop || !l.staysTheSame(location, used) {
		return false
	}
	around := l.function.VariablesAround(l.site)
	return slices.ContainsFunc(around, func(counter debuginfo.Variable) bool {
		if bytes.Equal(counter.Current, location) || isConstant(counter.Current) {
			return false
		}
		if isConstant(location) {
			return slices.ContainsFunc(counter.Locations, isConstant)
		}
		return slices.ContainsFunc(around, func(start debuginfo.Variable) bool { return l.mayHaveStarted(counter, start, used) })
	})
}

// mayHaveStarted reports a variable that has had the same value as a counter, and that the loop leaves alone.
func (l *locator) mayHaveStarted(counter, start debuginfo.Variable, used cpu.Registers) bool {
	beginsAsCopy := func(v, of debuginfo.Variable) bool {
		return len(v.Locations) > 0 && slices.ContainsFunc(of.Locations, func(at []byte) bool { return bytes.Equal(at, v.Locations[0]) })
	}
	return !bytes.Equal(counter.Current, start.Current) && l.staysTheSame(start.Current, used) &&
		(beginsAsCopy(counter, start) || beginsAsCopy(start, counter))
}

func (l *locator) staysTheSame(location []byte, used cpu.Registers) bool {
	return len(translator{target: l.target, evidence: onlyRegisters(^used)}.object(location)) > 0
}

// onlyRegisters believes some registers, and no memory.
type onlyRegisters cpu.Registers

func (set onlyRegisters) holdsRegister(r cpu.Register) bool {
	return cpu.Registers(set).Has(r)
}
func (onlyRegisters) holdsBytes(machinecode.Address, uint64) bool { return false }

func isNumber(t *debuginfo.Type) bool {
	kind := t.Underlying().Kind
	return kind == debuginfo.Signed || kind == debuginfo.Unsigned || kind == debuginfo.Char || kind == debuginfo.Float
}
