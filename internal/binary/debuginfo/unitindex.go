package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"iter"
	"slices"
	"sort"
)

type unitRange struct {
	Range
	unit int
}

func (b *Binary) indexUnits() error {
	b.units, b.byAddress, b.isPartial = nil, nil, map[*header]bool{}
	headers := b.store.headers
	if b.store.shared != nil {
		headers = slices.Concat(headers, b.store.shared.headers)
	}
	for _, h := range headers {
		if h.kind == unitType {
			continue
		}
		p, err := openPart(h, nil)
		if err != nil {
			return err
		}
		if p.isShared() || h.store != b.store {
			b.isPartial[h] = true
			continue
		}
		for _, r := range b.ranges(p, p.top) {
			b.byAddress = append(b.byAddress, unitRange{r, len(b.units)})
		}
		b.units = append(b.units, p)
	}
	// Every unit that had a copy of an inline function may claim the one that the linker kept: the first unit's.
	slices.SortStableFunc(b.byAddress, func(x, y unitRange) int { return cmp.Compare(x.Start, y.Start) })
	b.byAddress = slices.CompactFunc(b.byAddress, func(x, y unitRange) bool { return x.Start == y.Start })
	return nil
}

// Units reads the units in the order of the link.
func (b *Binary) Units() iter.Seq2[*Unit, error] {
	return func(yield func(*Unit, error) bool) {
		for i := range b.units {
			if !yield(b.Unit(i)) {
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
	unit, err := b.readAnyUnit(b.units[number])
	if err != nil {
		return nil, b.damaged(err)
	}
	if unit.Missing != nil {
		b.noteMissing(unit)
		unit.dies = nil
		return unit, nil
	}
	unit.collect(unit.root)
	unit.indexFunctions()
	return unit, nil
}

func (b *Binary) noteMissing(unit *Unit) {
	if b.missing == nil {
		b.missing = fmt.Errorf("%s lacks some of its debug information: %w", b.Path, unit.Missing)
	}
}

// Missing returns the first [Unit.Missing] among the units that have been read.
func (b *Binary) Missing() error { return b.missing }

// readAnyUnit reads a unit of the binary, from its .dwo file if it has one.
func (b *Binary) readAnyUnit(listed *part) (*Unit, error) {
	own := *listed // the list must not keep the entries in memory
	if own.splitName() == "" {
		return b.readUnit(&own)
	}
	unit, missing := b.readSplit(&own)
	if missing == nil {
		return unit, nil
	}
	unit, err := b.readUnit(&own)
	if err == nil {
		unit.Missing = missing
	}
	return unit, err
}

func (b *Binary) readUnit(own *part) (*Unit, error) {
	unit := &Unit{binary: b, version: own.version, parts: map[*header]*part{own.header: own},
		types: map[*die]*Type{}, copies: map[dwarf.Offset][]*Function{}}
	if err := own.readEntries(unit); err != nil {
		return nil, err
	}
	unit.root, unit.dies = own.dies[0], slices.Clip(own.dies)
	if err := unit.readImports(); err != nil {
		return nil, err
	}
	unit.readProducer()
	unit.bigEndian = slices.ContainsFunc(unit.dies, func(d *die) bool { return d.Tag == dwarf.TagBaseType && isBigEndian(d) })
	return unit, nil
}

func (u *Unit) readSharedPart(h *header) (*part, error) {
	u.parts[h] = &part{header: h} // what refers into a damaged part finds nothing
	p, err := openPart(h, u.root.part.skeleton)
	if err == nil {
		err = p.readEntries(u)
	}
	if err != nil {
		return nil, err
	}
	u.parts[h] = p
	return p, nil
}

// entryAt returns an entry of any part of a file, or nil.
func (u *Unit) entryAt(s *store, offset dwarf.Offset) *die {
	h := s.headerAt(offset)
	if h == nil {
		return nil
	}
	if p := u.parts[h]; p != nil {
		return p.find(offset)
	}
	b, owner := u.binary, h
	if b.isPartial[h] && u.isLinkTime() {
		owner = b.importerOf(h)
	}
	if owner == nil || owner.kind == unitType || b.isPartial[owner] {
		if p, err := u.readSharedPart(h); err == nil && !p.lacksShared {
			return p.find(offset)
		}
		u.parts[h].dies = nil
		return nil
	}
	if other := b.referencedUnit(owner); other != nil {
		return other.parts[h].find(offset)
	}
	return nil
}

// referencedUnit returns nil for a unit that cannot be read whole. What refers into it stays unknown.
func (b *Binary) referencedUnit(h *header) *Unit {
	unit, ok := b.referenced[h]
	if !ok && h.store == b.store {
		if p, err := openPart(h, nil); err == nil {
			unit, _ = b.readUnit(p)
		}
		if unit != nil && unit.Missing != nil {
			b.noteMissing(unit)
			unit = nil
		}
		b.referenced[h] = unit
	}
	return unit
}
