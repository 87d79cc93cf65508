package instrument

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

	"cwrap/instrument/internal/isa"
)

type valueKind uint8

const (
	unknownValue   valueKind = iota
	addressOf                // one of a set of symbols
	placeIn                  // that address plus isa.PlaceOffset, which a marker may have as its operand
	gotOffsetOf              // in the large code model: the address, less that of the GOT
	gotEntryOf               // where in the GOT the address is
	inFrame                  // an offset from the stack pointer at entry
	inAlignedFrame           // an offset from the stack pointer after the prologue has aligned it
	inBlock                  // a place among the objects that section anchors lead to
	plainNumber              // one that may be added to the stack pointer
	inVector                 // not a value, but the place of a vector register's low half
)

// value is what a register or stack slot holds.
type value struct {
	kind valueKind
	n    int32 // an offset, or the index of a set of symbols
}

func (v value) symbolic() bool { return addressOf <= v.kind && v.kind <= gotEntryOf }

// isKept reports whether a slot remembers the value.
func (v value) isKept() bool { return v.symbolic() || v.kind == inBlock }

func (v value) onStack() bool { return v.kind == inFrame || v.kind == inAlignedFrame }

func (v value) plus(offset int64) value {
	switch {
	case v.kind == addressOf && offset == isa.PlaceOffset:
		return value{placeIn, v.n}
	case v.kind == placeIn && offset == -isa.PlaceOffset:
		return value{addressOf, v.n}
	}
	if sum := int64(v.n) + offset; offset == 0 || (v.onStack() || v.kind == inBlock) && sum == int64(int32(sum)) {
		return value{v.kind, int32(sum)}
	}
	return value{}
}

// These bounds keep the dataflow linear. Past them it forgets, which leaves a hook to a lookup stub.
const (
	maxSetSize = 16
	maxSlots   = 64
	maxVisits  = 8
)

// values numbers the sets of symbols in one function.
type values struct {
	sets    [][]*symbol
	numbers map[string]int32
	objects map[int32]*symbol // see anchors
	escaped map[value]bool    // stack slots whose address was taken, so that a call may write them
}

func (vs *values) of(kind valueKind, set ...*symbol) value {
	key := make([]byte, 0, 4*maxSetSize)
	for _, s := range set {
		key = binary.LittleEndian.AppendUint32(key, uint32(s.id))
	}
	n, found := vs.numbers[string(key)]
	if !found {
		n = int32(len(vs.sets))
		vs.numbers[string(key)], vs.sets = n, append(vs.sets, slices.Clone(set))
	}
	return value{kind, n}
}

// symbols returns the symbols whose address v may be, or nil if it may be anything.
func (vs *values) symbols(v value) []*symbol {
	if v.kind == inBlock && vs.objects[v.n] != nil {
		return []*symbol{vs.objects[v.n]}
	}
	if v.kind != addressOf {
		return nil
	}
	return vs.sets[v.n]
}

func (vs *values) join(a, b value) value {
	if a == b {
		return a
	}
	if a.kind != b.kind || !a.symbolic() {
		return value{}
	}
	union := slices.Concat(vs.sets[a.n], vs.sets[b.n])
	slices.SortFunc(union, func(x, y *symbol) int { return cmp.Compare(x.id, y.id) })
	union = slices.Compact(union)
	if len(union) > maxSetSize {
		return value{}
	}
	return vs.of(a.kind, union...)
}

// slot is eight bytes of the stack, or the low half of a vector register, that hold a symbolic value.
type slot struct{ place, content value }

// state is what is known at one point. Its zero value knows nothing. Copies share slots, which are never changed in place.
type state struct {
	registers [isa.MaxRegisters]value
	slots     []slot // in the order of their places
}

func (s *state) load(place value) value {
	if at, found := s.find(place); found {
		return s.slots[at].content
	}
	return value{}
}

func (s *state) find(place value) (at int, found bool) {
	return slices.BinarySearchFunc(s.slots, place, func(s slot, place value) int {
		return cmp.Compare(int64(s.place.kind)<<40+int64(s.place.n), int64(place.kind)<<40+int64(place.n))
	})
}

func (s *state) forget(doomed func(place value) bool) {
	isDoomed := func(slot slot) bool { return doomed(slot.place) }
	if slices.ContainsFunc(s.slots, isDoomed) {
		s.slots = slices.DeleteFunc(slices.Clone(s.slots), isDoomed)
	}
}

// store writes width bytes, of which the first eight are content.
func (s *state) store(place value, width int, content value) {
	s.forget(func(old value) bool {
		if place.kind == inVector {
			return old == place
		}
		return old.kind == place.kind && int64(old.n) > int64(place.n)-8 && int64(old.n) < int64(place.n)+int64(width)
	})
	if content.isKept() && width >= 8 && len(s.slots) < maxSlots {
		at, _ := s.find(place)
		s.slots = slices.Concat(s.slots[:at], []slot{{place, content}}, s.slots[at:])
	}
}

func (s *state) clobber(registers isa.RegisterSet) {
	for ; registers != 0; registers &= registers - 1 {
		s.registers[bits.TrailingZeros32(uint32(registers))] = value{}
	}
}

// merge makes into hold only what is also true of other, and reports whether it changed. With widen, a register that
// changes becomes unknown at once, and a slot that changes takes all slots with it.
func (vs *values) merge(into, other *state, widen bool) (changed bool) {
	for number, old := range &into.registers {
		if old.kind == unknownValue {
			continue
		}
		joined := vs.join(old, other.registers[number])
		if joined == old {
			continue
		}
		if widen {
			joined = value{}
		}
		into.registers[number], changed = joined, true
	}
	slots := make([]slot, 0, maxSlots)
	for _, old := range into.slots {
		if content := vs.join(old.content, other.load(old.place)); content.isKept() {
			slots = append(slots, slot{old.place, content})
		}
	}
	switch {
	case slices.Equal(into.slots, slots):
		return changed
	case widen:
		into.slots = nil
	default:
		into.slots = slices.Clone(slots)
	}
	return true
}
