package machinecode

import (
	"cmp"
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// Step is what an instruction does to the flow of control and to the stack pointer.
type Step struct {
	Address, End uint64
	Targets      []uint64 // of a call, a branch or a jump, as far as they are known
	IsCall       bool
	IsPadding    bool
	GoesOn       bool // to the next instruction; a call is taken to return
	IsComputed   bool // a jump through a register or memory

	StackChange      int64
	LosesStack       bool // it changes the stack pointer by an unknown amount
	SetsFramePointer bool // to the stack pointer
}

// Steps decodes the code in some ranges, and returns it by address. It returns nil if some of it is no code.
// A site is what its instruction is at the time: on aarch64, padding or a jump.
func Steps(processor *cpu.Processor, read Reader, ranges []debuginfo.Range) []Step {
	f, set, sp := &Function{}, instructionSetOf(processor), processor.StackPointer
	ends := map[uint64]uint64{}
	for _, r := range ranges {
		code := read(r.Start, int(r.End-r.Start))
		if uint64(len(code)) < r.End-r.Start {
			return nil
		}
		for address := r.Start; address < r.End; address = ends[address] {
			next, length := set.decode(code[address-r.Start:], address)
			if length == 0 {
				return nil
			}
			f.code, ends[address] = append(f.code, next), address+uint64(length)
		}
	}
	slices.SortFunc(f.code, func(x, y instruction) int { return cmp.Compare(x.address, y.address) })
	steps := make([]Step, len(f.code))
	var computed []int
	for at, i := range f.code {
		step := Step{Address: i.address, End: ends[i.address], IsCall: i.flow == call, IsPadding: i.flow == padding, GoesOn: i.flow <= branch}
		if i.target != 0 {
			step.Targets = []uint64{i.target}
		} else if step.IsComputed = i.flow == jump; step.IsComputed {
			computed = append(computed, at)
		}
		copiesStack := i.moves && i.source == sp
		if i.movesTo(sp) && copiesStack {
			step.StackChange = i.step
		} else {
			step.LosesStack = i.sets.Has(sp)
		}
		step.SetsFramePointer = copiesStack && i.movesTo(processor.FramePointer) && i.step == 0
		steps[at] = step
	}
	if len(computed) == 0 {
		return steps
	}
	for at, cases := range set.sureCases(f, read, computed) {
		for _, to := range cases {
			steps[at].Targets = append(steps[at].Targets, f.code[to].address)
		}
	}
	return steps
}
