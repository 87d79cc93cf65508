package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"errors"
	"iter"
	"slices"
	"sort"

	"cwrap/internal/base/cursor"
)

// Range is the addresses from Start up to End.
type Range struct{ Start, End uint64 }

// Contains reports whether the address is in the range.
func (r Range) Contains(address uint64) bool { return r.Start <= address && address < r.End }

// unitHeader is what debug/dwarf reads of a unit's header but does not tell.
type unitHeader struct {
	root    dwarf.Offset
	version uint64
	compile bool // it describes a source file, and is not just a store of types
}

type unitRange struct {
	Range
	unit int
}

// The kinds of unit in DWARF 5 that have more in their headers.
const (
	unitType     = 2
	unitSkeleton = 4
)

func (b *Binary) indexUnits() error {
	b.units = nil
	b.byAddress = nil
	b.typeUnits = map[uint64]dwarf.Offset{}
	info := cursor.New(sectionData(debugSection(b.debug, "info")))
	for info.More() {
		b.readUnitHeader(info)
	}
	if info.Failed() {
		return errors.New("a unit is cut short")
	}
	reader := b.dwarf.Reader()
	for i := range b.units {
		reader.Seek(b.units[i].root)
		root, err := reader.Next()
		if err != nil {
			return err
		}
		if root == nil || (root.Tag != dwarf.TagCompileUnit && root.Tag != dwarf.TagSkeletonUnit) {
			continue
		}
		b.units[i].compile = true
		for _, r := range b.ranges(root) {
			b.byAddress = append(b.byAddress, unitRange{r, i})
		}
	}
	// Every unit that had a copy of an inline function may claim the one that the linker kept: the first unit's.
	slices.SortStableFunc(b.byAddress, func(x, y unitRange) int { return cmp.Compare(x.Start, y.Start) })
	b.byAddress = slices.CompactFunc(b.byAddress, func(x, y unitRange) bool { return x.Start == y.Start })
	return nil
}

func (b *Binary) readUnitHeader(info *cursor.Cursor) {
	start := info.Offset()
	offsetSize := uint64(4)
	length := info.Uint(4)
	if length == 0xffffffff {
		offsetSize = 8
		length = info.Uint(8)
	}
	contentStart := info.Offset()
	header := cursor.New(info.Bytes(length))
	version := header.Uint(2)
	kind := byte(0)
	if version >= 5 {
		kind = header.Byte()
	}
	header.Bytes(1 + offsetSize) // the size of an address, and where the abbreviations are
	switch kind {
	case unitType:
		signature := header.Uint(8)
		b.typeUnits[signature] = dwarf.Offset(start + header.Uint(offsetSize))
	case unitSkeleton:
		header.Uint(8)
	}
	if header.More() {
		b.units = append(b.units, unitHeader{root: dwarf.Offset(contentStart + header.Offset()), version: version})
	}
}

// ranges returns an entry's code, without empty ranges and those of dropped functions.
func (b *Binary) ranges(entry *dwarf.Entry) []Range {
	pairs, _ := b.dwarf.Ranges(entry) // with damaged ranges, the entry has no code
	var ranges []Range
	for _, pair := range pairs {
		if pair[0] < pair[1] && b.isCode(pair[0]) {
			ranges = append(ranges, Range{pair[0], pair[1]})
		}
	}
	return ranges
}

// Units reads the units in the order of the link.
func (b *Binary) Units() iter.Seq2[*Unit, error] {
	return func(yield func(*Unit, error) bool) {
		for i, header := range b.units {
			if header.compile && !yield(b.Unit(i)) {
				return
			}
		}
	}
}

// UnitAt returns the number of the unit whose code is at an address.
func (b *Binary) UnitAt(address uint64) (number int, ok bool) {
	i := sort.Search(len(b.byAddress), func(i int) bool { return b.byAddress[i].Start > address }) - 1
	if i < 0 || !b.byAddress[i].Contains(address) {
		return 0, false
	}
	return b.byAddress[i].unit, true
}

// Unit reads the unit with a number from UnitAt. Each call reads it anew, so that the caller decides what stays in memory.
func (b *Binary) Unit(number int) (*Unit, error) {
	const maxReferenced = 64
	if len(b.referenced) > maxReferenced {
		clear(b.referenced)
	}
	unit, err := b.readUnit(b.units[number])
	if err != nil {
		return nil, b.damaged(err)
	}
	unit.collect(unit.root)
	unit.indexFunctions()
	return unit, nil
}

// entryAt returns an entry of any unit, or nil.
func (b *Binary) entryAt(offset dwarf.Offset) *die {
	i := sort.Search(len(b.units), func(i int) bool { return b.units[i].root > offset }) - 1
	if i < 0 {
		return nil
	}
	unit, ok := b.referenced[b.units[i].root]
	if !ok {
		unit, _ = b.readUnit(b.units[i]) // what refers into a damaged unit stays unknown
		b.referenced[b.units[i].root] = unit
	}
	if unit == nil {
		return nil
	}
	return unit.find(offset)
}
