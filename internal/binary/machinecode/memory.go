package machinecode

import (
	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/binary/sysv"
)

// Address is an address in a form that can be compared with an instruction's operand. The zero value is any other.
type Address struct {
	kind   addressKind
	base   sysv.Register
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
func At(base sysv.Register, offset int64) Address { return Address{fromBase, base, offset} }

// Absolute returns an address of the binary.
func Absolute(address uint64) Address { return Address{kind: absolute, offset: int64(address)} }

// Plus adds a constant.
func (a Address) Plus(offset int64) Address {
	a.offset += offset
	return a
}

func addressOf(operand x86asm.Mem, next uint64) Address {
	offset := int64(int32(operand.Disp)) // x86asm does not extend the sign of 32 bits
	switch {
	case operand.Segment == x86asm.FS, operand.Segment == x86asm.GS:
		return Address{}
	case operand.Base == x86asm.RIP:
		return Absolute(next).Plus(offset)
	case operand.Base == 0 && operand.Index == 0:
		return Absolute(0).Plus(offset)
	case operand.Base == 0:
		return Address{kind: indexed, offset: offset}
	case operand.Index == 0:
		return At(numberOf(operand.Base), offset)
	}
	return Address{}
}

// search asks for the bytes at an address before an instruction.
type search struct {
	at      int
	address Address
	missing uint16 // a bit for each byte that has not been seen yet
	inFrame bool
}

// maxSearches bounds the walk round a loop that moves its pointer, for each instruction of the function.
const maxSearches = 4

// HoldsBytes reports whether on every path the code itself has stored or loaded up to 16 bytes at a place, and nothing can
// have changed them since. Slots of the frame, which count from frameRegister or rsp, change only by a store that names them.
// Other memory may change with any store or call.
func (f *Function) HoldsBytes(address uint64, place Address, size uint64, frameRegister sysv.Register) bool {
	at, found := f.find(address)
	if !found || place.kind != fromBase && place.kind != absolute || size > 16 {
		return false
	}
	inFrame := place.kind == fromBase && (place.base == sysv.RSP || place.base == frameRegister)
	first := search{at, place, 1<<size - 1, inFrame}
	seen, pending := map[search]bool{first: true}, []search{first}
	for len(pending) > 0 {
		s := pop(&pending)
		if !f.mayStartAt(s) || len(seen) > maxSearches*len(f.code) {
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

// mayStartAt judges a path that starts at the search's instruction, if one does.
func (f *Function) mayStartAt(s search) bool {
	if s.at == f.entry {
		return s.address.kind == fromBase && s.address.base == sysv.RSP && s.address.offset > 0 // an argument on the stack
	}
	return s.inFrame || !f.isReachedUnseen(s.at)
}

// before moves the search back over an instruction. It fails if that may change the bytes, or loses track of their address.
func (s search) before(i *instruction) (earlier search, ok bool) {
	if s.address.kind == fromBase && i.writes().Has(s.address.base) {
		if !i.moves || !i.sets.Has(s.address.base) {
			return s, false
		}
		s.address = At(i.source, s.address.offset+i.step)
	}
	isNear := i.memory.kind == s.address.kind && i.memory.base == s.address.base
	if isNear {
		for b := range int64(16) {
			if from := s.address.offset + b - i.memory.offset; from >= 0 && from < i.size {
				s.missing &^= 1 << b
			}
		}
	}
	isSpill := i.memory.kind == fromBase && i.memory.base == sysv.RSP
	mayChange := i.flow == call || i.stores && !isNear && !isSpill
	return s, s.inFrame || !mayChange
}
