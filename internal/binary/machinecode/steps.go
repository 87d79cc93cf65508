package machinecode

import (
	"cmp"
	"encoding/binary"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/sysv"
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
func Steps(read Reader, ranges []debuginfo.Range) []Step {
	f := &Function{}
	ends := map[uint64]uint64{}
	for _, r := range ranges {
		code := read(r.Start, int(r.End-r.Start))
		if uint64(len(code)) < r.End-r.Start {
			return nil
		}
		for address := r.Start; address < r.End; address = ends[address] {
			next, length := decode(code[address-r.Start:], address)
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
		copiesStack := i.moves && i.source == sysv.RSP
		if i.sets.Has(sysv.RSP) && copiesStack {
			step.StackChange = i.step
		} else {
			step.LosesStack = i.sets.Has(sysv.RSP)
		}
		step.SetsFramePointer = copiesStack && i.sets.Has(rbp) && i.step == 0
		steps[at] = step
	}
	f.addCases(read, steps, computed)
	return steps
}

// addCases gives computed jumps their targets. One whose table was looked up long before, outside a loop, gets those of all
// the tables that no other jump has.
func (f *Function) addCases(read Reader, steps []Step, jumps []int) {
	if len(jumps) == 0 {
		return
	}
	const reach = 8
	tables := f.jumpTables(read)
	unclaimed := map[uint64][]uint64{}
	for table, targets := range tables {
		unclaimed[table] = targets
	}
	for _, at := range jumps {
		for _, i := range slices.Backward(f.code[max(0, at-reach) : at+1]) {
			if table := tableOf(i); tables[table] != nil {
				steps[at].Targets = tables[table]
				delete(unclaimed, table)
				break
			}
		}
	}
	var rest []uint64
	for _, targets := range unclaimed {
		rest = append(rest, targets...)
	}
	slices.Sort(rest)
	for _, at := range jumps {
		if steps[at].Targets == nil {
			steps[at].Targets = rest
		}
	}
}

// tableOf returns the address that an instruction names in the way that a jump table is named, or 0.
func tableOf(i instruction) uint64 {
	if i.memory.kind == indexed || i.memory.kind == absolute && i.size == 0 {
		return uint64(i.memory.offset)
	}
	return 0
}

// jumpTables reads each table, of offsets or of addresses, up to the next address that the code names.
func (f *Function) jumpTables(read Reader) map[uint64][]uint64 {
	tables := map[uint64][]uint64{}
	for _, i := range f.code {
		tables[tableOf(i)] = nil
	}
	delete(tables, 0)
	for table := range tables {
		upToNext := func(address uint64, size int) []byte {
			if _, isNamed := tables[address]; isNamed && address != table {
				return nil
			}
			return read(address, size)
		}
		found := f.table(upToNext, table, 8, binary.LittleEndian.Uint64)
		if found == nil {
			found = f.table(upToNext, table, 4, func(entry []byte) uint64 { return table + uint64(int32(binary.LittleEndian.Uint32(entry))) })
		}
		for _, at := range found {
			tables[table] = append(tables[table], f.code[at].address)
		}
	}
	return tables
}
