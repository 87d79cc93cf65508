package machinecode

import (
	"slices"

	"cwrap/internal/binary/cpu"
)

// CopiesOf returns the registers that on every path hold what a register had at the entry. It solves
// copies = ∩ over all predecessors p of (copies[p] − writes[p]) ∪ what p moves from a copy.
func (f *Function) CopiesOf(address uint64, original cpu.Register) cpu.Registers {
	if _, found := f.find(address); !found || f.hasUnknownJump {
		return 0
	}
	copies := slices.Repeat([]cpu.Registers{f.processor.All}, len(f.code))
	var pending []int
	for at := range slices.Backward(f.code) {
		pending = append(pending, at)
		if len(f.predecessors[at]) == 0 {
			copies[at] = 0
		}
	}
	copies[f.entry] = cpu.SetOf(original)
	for len(pending) > 0 {
		at := pop(&pending)
		i := &f.code[at]
		after := copies[at] &^ i.writes()
		if i.moves && i.step == 0 && copies[at].Has(i.source) {
			after |= cpu.SetOf(i.moved)
		}
		for _, next := range f.successors[at] {
			if copies[next]&^after != 0 {
				copies[next] &= after
				pending = append(pending, next)
			}
		}
	}
	return f.at(copies, address)
}
