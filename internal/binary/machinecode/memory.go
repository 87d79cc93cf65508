package machinecode

import "cwrap/internal/binary/cpu"

// Address is an address in a form that can be compared with an instruction's operand. The zero value is any other.
type Address struct {
	kind   addressKind
	base   cpu.Register
	offset int64
}

type addressKind uint8

const (
	computed addressKind = iota
	fromBase
	absolute
	indexed // an element of the table at offset
)

// At returns the address that lies at an offset from a register's value.
func At(base cpu.Register, offset int64) Address { return Address{fromBase, base, offset} }

// Plus adds a constant.
func (a Address) Plus(offset int64) Address {
	a.offset += offset
	return a
}

// search asks for the bytes at an address before an instruction.
type search struct {
	at      int
	address Address
	missing uint16 // a bit for each byte that has not been seen yet
}

// maxSearches bounds the walk round a loop that moves the stack pointer, for each instruction of the function.
const maxSearches = 4

// HoldsBytes reports whether a place is up to 16 bytes of the frame, which on every path the caller has passed or the code
// has stored or loaded. The frame counts from the stack pointer or frameRegister. Any other memory may change with any store or call.
func (f *Function) HoldsBytes(address uint64, place Address, size uint64, frameRegister cpu.Register) bool {
	at, found := f.find(address)
	if !found || place.kind != fromBase || place.base != f.processor.StackPointer && place.base != frameRegister || size > 16 {
		return false
	}
	first := search{at, place, 1<<size - 1}
	seen, pending := map[search]bool{first: true}, []search{first}
	for len(pending) > 0 {
		s := pop(&pending)
		if s.at == f.entry && !f.isPassed(s.address) || len(seen) > maxSearches*len(f.code) {
			return false
		}
		for _, before := range f.predecessors[s.at] {
			earlier, ok := s.before(&f.code[before])
			if !ok {
				return false
			}
			if earlier.at = before; earlier.missing != 0 && !seen[earlier] && !f.proved[earlier] {
				seen[earlier], pending = true, append(pending, earlier)
			}
		}
	}
	for s := range seen {
		f.proved[s] = true
	}
	return true
}

// isPassed reports, at the entry, an argument on the stack.
func (f *Function) isPassed(a Address) bool {
	return a.base == f.processor.StackPointer && a.offset >= f.processor.CallPushes
}

// before moves the search back over an instruction. It fails if that loses track of the address.
func (s search) before(i *instruction) (earlier search, ok bool) {
	if i.writes().Has(s.address.base) {
		if !i.movesTo(s.address.base) {
			return s, false
		}
		s.address = At(i.source, s.address.offset+i.step)
	}
	if i.memory.kind == fromBase && i.memory.base == s.address.base {
		for b := range int64(16) {
			if from := s.address.offset + b - i.memory.offset; from >= 0 && from < i.size {
				s.missing &^= 1 << b
			}
		}
	}
	return s, true
}

// HasComputedFrame reports whether some instruction moves the stack pointer by the amount in a register.
func (f *Function) HasComputedFrame() bool { return f.hasComputedFrame }

func (f *Function) computesFrame(i instruction) bool {
	sp := f.processor.StackPointer
	return i.sets.Has(sp) && i.reads.Has(sp) && !i.movesTo(sp) && i.reads != cpu.SetOf(sp)
}
