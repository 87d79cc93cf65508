package machinecode

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// Holds reports whether on every path the register was given a value of this function's: as an argument, or by an
// instruction that is there to compute it, and nothing has overwritten it in passing since.
func (f *Function) Holds(address uint64, r cpu.Register) bool {
	return f.at(f.holding, address).Has(r)
}

// Live returns the registers that some path reads before it writes them. What a call or a return passes does not count.
func (f *Function) Live(address uint64) cpu.Registers { return f.at(f.live, address) }

// TakenBy returns the registers that a function with code reads from its caller.
func TakenBy(binary *debuginfo.Binary, function *debuginfo.Function) cpu.Registers {
	return Read(binary.Processor, FromELF(binary.ELF), function.Ranges).Live(function.Ranges[0].Start)
}

func (f *Function) at(sets []cpu.Registers, address uint64) cpu.Registers {
	if at, found := f.find(address); found {
		return sets[at]
	}
	return 0
}

// followRegisters solves holding = ∩ over all predecessors p of (holding[p] − spoils[p]) ∪ sets[p].
// A copy is only as good as its source. Where no predecessor is known, as at a landing pad or the target of a computed
// goto, only the registers count that survive a call or that the code goes on to read.
func (f *Function) followRegisters() {
	f.holding = slices.Repeat([]cpu.Registers{f.processor.All}, len(f.code))
	for at := range f.code {
		if len(f.predecessors[at]) == 0 {
			f.holding[at] = f.processor.All&^f.processor.CallerSaved | f.live[at]
		}
	}
	f.holding[f.entry] = f.processor.Arguments | cpu.SetOf(f.processor.StackPointer)
	var pending []int
	for at := range slices.Backward(f.code) {
		pending = append(pending, at)
	}
	for len(pending) > 0 {
		at := pop(&pending)
		i := &f.code[at]
		spoils := i.spoils
		if i.flow == call {
			// Where the code goes on to read a register, gcc knows that the callee leaves it alone, or never returns.
			spoils &^= f.live[at+1]
		}
		holding := f.holding[at]&^spoils | i.sets
		if i.moves && !f.holding[at].Has(i.source) {
			holding &^= cpu.SetOf(i.moved)
		}
		for _, next := range f.successors[at] {
			if f.holding[next]&^holding != 0 {
				f.holding[next] &= holding
				pending = append(pending, next)
			}
		}
	}
}

// findLiveRegisters solves live = reads ∪ (∪ live[successor] − writes).
func (f *Function) findLiveRegisters() {
	f.live = make([]cpu.Registers, len(f.code))
	var pending []int
	for at, i := range f.code {
		f.live[at], pending = i.reads, append(pending, at)
	}
	for len(pending) > 0 {
		at := pop(&pending)
		for _, before := range f.predecessors[at] {
			if added := f.live[at] &^ f.code[before].writes() &^ f.live[before]; added != 0 {
				f.live[before] |= added
				pending = append(pending, before)
			}
		}
	}
}

func pop[T any](stack *[]T) T {
	last := len(*stack) - 1
	top := (*stack)[last]
	*stack = (*stack)[:last]
	return top
}
