package machinecode

import (
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// Round returns the registers that are read or set on the shortest path from an instruction back to it.
// inLoop is false if there is no such path.
func (f *Function) Round(address uint64) (used cpu.Registers, inLoop bool) {
	start, found := f.find(address)
	if !found {
		return 0, false
	}
	cameFrom := map[int]int{}
	for pending := []int{start}; len(pending) > 0 && !inLoop; pending = pending[1:] {
		for _, next := range f.successors[pending[0]] {
			if _, isSeen := cameFrom[next]; !isSeen {
				cameFrom[next], pending = pending[0], append(pending, next)
				inLoop = inLoop || next == start
			}
		}
	}
	for at := cameFrom[start]; inLoop && at != start; at = cameFrom[at] {
		used |= f.code[at].reads | f.code[at].sets
	}
	return used, inLoop
}

// ReadIn returns the registers that the instructions in some ranges read.
func (f *Function) ReadIn(ranges []debuginfo.Range) (read cpu.Registers) {
	for _, r := range ranges {
		for at, _ := f.find(r.Start); at < len(f.code) && f.code[at].address < r.End; at++ {
			read |= f.code[at].reads
		}
	}
	return read
}
