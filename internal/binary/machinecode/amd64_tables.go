package machinecode

import (
	"encoding/binary"
	"slices"
)

func (amd64) likelyCases(f *Function, read Reader, jumps []int) map[int][]int {
	cases := map[int][]int{}
	for _, at := range jumps {
		cases[at] = f.nearbyCases(read, at)
	}
	return cases
}

// nearbyCases reads the table of an indirect jump, whose address the jump or an instruction shortly before it names.
func (f *Function) nearbyCases(read Reader, at int) (targets []int) {
	const reach = 8
	for _, i := range slices.Backward(f.code[max(0, at-reach) : at+1]) {
		switch table := uint64(i.memory.offset); {
		case i.memory.kind == indexed:
			targets = f.table(read, table, 8, func(entry []byte) uint64 { return binary.LittleEndian.Uint64(entry) })
		case i.memory.kind == absolute && i.size == 0:
			targets = f.table(read, table, 4, func(entry []byte) uint64 { return table + uint64(int32(binary.LittleEndian.Uint32(entry))) })
		}
		if targets != nil {
			break
		}
	}
	slices.Sort(targets)
	return slices.Compact(targets)
}

func (f *Function) table(read Reader, address uint64, entrySize int, target func([]byte) uint64) (targets []int) {
	for ; ; address += uint64(entrySize) {
		entry := read(address, entrySize)
		if len(entry) < entrySize {
			return targets
		}
		to, inside := f.find(target(entry))
		if !inside {
			return targets
		}
		targets = append(targets, to)
	}
}

// sureCases gives a jump whose table was looked up long before, outside a loop, the targets of all
// the tables that no other jump has.
func (amd64) sureCases(f *Function, read Reader, jumps []int) map[int][]int {
	cases := map[int][]int{}
	const reach = 8
	tables := f.jumpTables(read)
	unclaimed := map[uint64][]int{}
	for table, targets := range tables {
		unclaimed[table] = targets
	}
	for _, at := range jumps {
		for _, i := range slices.Backward(f.code[max(0, at-reach) : at+1]) {
			if table := tableOf(i); tables[table] != nil {
				cases[at] = tables[table]
				delete(unclaimed, table)
				break
			}
		}
	}
	var rest []int
	for _, targets := range unclaimed {
		rest = append(rest, targets...)
	}
	slices.Sort(rest)
	for _, at := range jumps {
		if cases[at] == nil {
			cases[at] = rest
		}
	}
	return cases
}

// tableOf returns the address that an instruction names in the way that a jump table is named, or 0.
func tableOf(i instruction) uint64 {
	if i.memory.kind == indexed || i.memory.kind == absolute && i.size == 0 {
		return uint64(i.memory.offset)
	}
	return 0
}

// jumpTables reads each table, of offsets or of addresses, up to the next address that the code names.
func (f *Function) jumpTables(read Reader) map[uint64][]int {
	tables := map[uint64][]int{}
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
		tables[table] = found
	}
	return tables
}
