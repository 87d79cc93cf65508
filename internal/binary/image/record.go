package image

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"cwrap/internal/format/layout"
	"cwrap/internal/format/packedname"
)

// recordReader reads the records of one file. It keeps those that it has read, since they may be the bases of others.
type recordReader struct {
	memory *memory
	known  map[uint64]Function
}

// storedRecord is a record whose names may still be packed.
type storedRecord struct {
	Function
	code []byte // nil if they are plain
	base uint64 // the address of a record, or 0
}

func (r *recordReader) read(address uint64) (Function, error) {
	var waiting []storedRecord // each for the next, its base
	var function Function
	for seen := map[uint64]bool{}; address != 0; {
		var isKnown bool
		if function, isKnown = r.known[address]; isKnown {
			break
		}
		if seen[address] {
			return Function{}, fmt.Errorf("the packed name of the record at %#x depends on itself", address)
		}
		stored, err := r.readStored(address)
		if err != nil {
			return Function{}, err
		}
		seen[address], waiting, address = true, append(waiting, stored), stored.base
	}
	for _, stored := range slices.Backward(waiting) {
		if stored.code != nil {
			var err error
			if stored.Symbol, stored.Name, err = packedname.Unpack(stored.code, function.Symbol); err != nil {
				return Function{}, fmt.Errorf("the record at %#x: %w", stored.Record, err)
			}
		}
		function = stored.Function
		function.Name = cmp.Or(function.Name, function.Symbol)
		r.known[function.Record] = function
	}
	return function, nil
}

func (r *recordReader) readStored(address uint64) (storedRecord, error) {
	names, namesErr := r.memory.follow(address + layout.RecordNames)
	file, fileErr := r.memory.follow(address + layout.RecordFile)
	if err := cmp.Or(namesErr, fileErr); err != nil {
		return storedRecord{}, err
	}
	flags, err := r.memory.from(names, 1)
	if err != nil {
		return storedRecord{}, err
	}
	symbol, symbolErr := r.memory.text(names + 1)
	name, nameErr := r.memory.text(names + 1 + uint64(len(symbol)) + 1)
	path, pathErr := r.memory.text(file)
	next := names + 1 + uint64(len(symbol)) + 1 + uint64(len(name)) + 1
	numberFor := func(flag byte) uint64 { // a name can do without one that is damaged
		if flags[0]&flag == 0 {
			return 0
		}
		digits, _ := r.memory.text(next)
		next += uint64(len(digits)) + 1
		number, _ := strconv.ParseUint(digits, 10, 32)
		return number
	}
	line := numberFor(layout.FlagLine)
	checksum := numberFor(layout.FlagHeader)
	stored := storedRecord{Function: Function{
		Symbol: symbol, Name: name, File: path, Line: int(line), Checksum: uint32(checksum),
		Local: flags[0]&layout.FlagLocal != 0, Record: address,
	}}
	if err := cmp.Or(symbolErr, nameErr, pathErr); err != nil || flags[0]&layout.FlagPacked == 0 {
		return stored, err
	}
	const offsetSize = 4
	packed, err := r.memory.from(next, offsetSize)
	if err != nil {
		return storedRecord{}, err
	}
	stored.code = packed[offsetSize:]
	if base := relative(next, packed); base != next {
		stored.base = base
	}
	return stored, nil
}
