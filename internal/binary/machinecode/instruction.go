package machinecode

import "cwrap/internal/binary/cpu"

// instructionSet reads one processor's code.
type instructionSet interface {
	// decode returns a length of 0 for bytes that are no instruction.
	decode(code []byte, address uint64) (i instruction, length int)
	// likelyCases returns where some indirect jumps lead, as indexes of f.code. It would rather give a target too many.
	likelyCases(f *Function, read Reader, jumps []int) map[int][]int
	// sureCases would rather give none.
	sureCases(f *Function, read Reader, jumps []int) map[int][]int
}

func instructionSetOf(processor *cpu.Processor) instructionSet {
	if processor == &cpu.ARM64 {
		return arm64{}
	}
	return amd64{}
}

// flow says where execution goes after an instruction.
type flow uint8

const (
	onward flow = iota
	padding
	call
	branch
	jump
	leaves // the function, or stops the program
)

// instruction is what one instruction does, as far as that decides where values are.
type instruction struct {
	address, target uint64 // target is 0 for an indirect call or jump
	reads           cpu.Registers
	sets            cpu.Registers // which receive what the instruction is there to compute
	spoils          cpu.Registers // which change besides

	memory Address // of the memory operand; the zero value if there is none
	size   int64   // of the access

	// If moves is set, the register moved, which is in sets, becomes source + step.
	moves         bool
	moved, source cpu.Register
	step          int64

	flow flow
}

func (i *instruction) writes() cpu.Registers { return i.sets | i.spoils }

func (i *instruction) move(to, from cpu.Register, step int64) {
	i.moves, i.moved, i.source, i.step = true, to, from, step
	i.sets |= cpu.SetOf(to)
}

func (i *instruction) movesTo(r cpu.Register) bool { return i.moves && i.moved == r }
