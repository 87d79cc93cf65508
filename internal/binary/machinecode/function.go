// Package machinecode reads a function's instructions, to tell where a value can be. The debug information says where
// gcc believes one to be, and this is the second opinion.
package machinecode

import (
	"cmp"
	"debug/elf"
	"io"
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

// Reader returns the bytes of a binary at an address, or fewer where they end.
type Reader func(address uint64, size int) []byte

// FromELF returns the Reader for what a file loads.
func FromELF(file *elf.File) Reader {
	return func(address uint64, size int) []byte {
		for _, segment := range file.Progs {
			if segment.Type == elf.PT_LOAD && address-segment.Vaddr < segment.Filesz {
				found, _ := io.ReadAll(io.NewSectionReader(segment, int64(address-segment.Vaddr), int64(size))) // a short result tells
				return found
			}
		}
		return nil
	}
}

// Function is a function's control-flow graph. Its methods take the address of an instruction, and speak of the moment
// before that runs. They know nothing of any other address.
type Function struct {
	processor      *cpu.Processor
	code           []instruction // by address
	entry          int
	successors     [][]int
	predecessors   [][]int
	hasUnknownJump bool // so that some edges may be missing

	holding, live    []cpu.Registers // see registers.go
	afterJoin        []bool
	hasComputedFrame bool
	proved           map[search]bool // see memory.go
}

// Read decodes the code in some ranges, of which the first starts at the entry. If some of it is no code, nothing is known.
func Read(processor *cpu.Processor, read Reader, ranges []debuginfo.Range) *Function {
	f, set := &Function{processor: processor, proved: map[search]bool{}}, instructionSetOf(processor)
	neverReturns := map[uint64]bool{} // the callees that a range ends with
	for _, r := range ranges {
		code := read(r.Start, int(r.End-r.Start))
		for address := r.Start; address < r.End; {
			next, length := set.decode(code[address-r.Start:], address)
			if length == 0 {
				return &Function{}
			}
			f.code, address = append(f.code, next), address+uint64(length)
		}
		if last := len(f.code) - 1; last >= 0 && f.code[last].flow <= call {
			neverReturns[f.code[last].target], f.code[last].flow = true, leaves
		}
	}
	if len(f.code) == 0 {
		return f
	}
	for at, i := range f.code {
		if i.flow == call && i.target != 0 && neverReturns[i.target] {
			f.code[at].flow = leaves
		}
	}
	slices.SortFunc(f.code, func(x, y instruction) int { return cmp.Compare(x.address, y.address) })
	f.entry, _ = f.find(ranges[0].Start)
	f.link(set, read)
	f.findLiveRegisters()
	f.followRegisters()
	f.findJoins()
	f.hasComputedFrame = slices.ContainsFunc(f.code, f.computesFrame)
	return f
}

func (f *Function) find(address uint64) (index int, found bool) {
	return slices.BinarySearchFunc(f.code, address, func(i instruction, address uint64) int { return cmp.Compare(i.address, address) })
}

func (f *Function) link(set instructionSet, read Reader) {
	f.successors, f.predecessors = make([][]int, len(f.code)), make([][]int, len(f.code))
	connect := func(from, to int) {
		f.successors[from], f.predecessors[to] = append(f.successors[from], to), append(f.predecessors[to], from)
	}
	var computed []int
	for at, i := range f.code {
		if to, inside := f.find(i.target); inside && (i.flow == branch || i.flow == jump) {
			connect(at, to)
		} else if i.flow == jump && i.target == 0 {
			computed = append(computed, at)
		}
	}
	if len(computed) > 0 {
		cases := set.likelyCases(f, read, computed)
		for _, at := range computed {
			f.hasUnknownJump = f.hasUnknownJump || len(cases[at]) == 0
			for _, to := range cases[at] {
				connect(at, to)
			}
		}
	}
	for at, i := range f.code[:len(f.code)-1] {
		isUnreached := i.flow == padding && at != f.entry && len(f.predecessors[at]) == 0
		if i.flow <= branch && !isUnreached {
			connect(at, at+1)
		}
	}
}

func (f *Function) findJoins() {
	f.afterJoin = slices.Repeat([]bool{true}, len(f.code))
	if len(f.predecessors[f.entry]) > 0 {
		return
	}
	for pending := []int{f.entry}; len(pending) > 0; pending = pending[1:] {
		f.afterJoin[pending[0]] = false
		for _, next := range f.successors[pending[0]] {
			if len(f.predecessors[next]) == 1 {
				pending = append(pending, next)
			}
		}
	}
}

// HasOnePath reports whether there is only one way from the entry to the instruction that an address lies in.
func (f *Function) HasOnePath(address uint64) bool {
	at, found := f.find(address)
	if !found {
		at--
	}
	return at >= 0 && !f.afterJoin[at]
}
