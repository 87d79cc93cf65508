package machinecode

import "cwrap/internal/binary/cpu"

// indexing says when a load or store adds its offset to its base register.
type indexing uint32

const (
	postIndex indexing = 1
	preIndex  indexing = 3
)

// transfer decodes loads and stores.
func (w word) transfer(i *instruction) {
	const ordered, literal, pair = 0, 1, 2
	isVector := w.bit(26)
	i.reads = cpu.SetOf(w.orSP(rn))
	switch group := w.bits(29, 28); {
	case group == ordered && isVector:
		w.structures(i)
	case group == ordered && !w.bit(24):
		w.exclusive(i)
	case group == literal && !w.bit(24):
		i.reads = 0
		if isVector || w.bits(31, 30) != 3 { // not a prefetch
			i.sets = w.transferred(rd)
		}
	case group == pair && (isVector || w.bits(31, 30) != 1 || w.bit(22)):
		size := int64(4) << w.bits(31, 31)
		if isVector {
			size = 4 << w.bits(31, 30)
		}
		w.loadOrStore(i, w.bit(22), w.transferred(rd, ra))
		if w.bit(22) && w.mayBeOneValue(size) {
			i.sets, i.spoils = w.transferred(rd), w.transferred(ra)
		}
		w.access(i, w.signed(21, 15)*size, 2*size, indexing(w.bits(24, 23)))
	case group > pair:
		w.single(i)
	default:
		w.unknown(i)
	}
}

// mayBeOneValue recognises a pair of whole registers in which gcc may see one value. It then follows only the first, and
// believes that the second still has what it had.
func (w word) mayBeOneValue(size int64) bool {
	first := w.orSP(rd)
	if w.bit(26) {
		return size == 16 && w.orSP(ra) == first+1
	}
	return size == 8 && first%2 == 0 && w.orSP(ra) == first+1
}

func (w word) transferred(fields ...int) cpu.Registers {
	if w.bit(26) {
		return w.vector(fields...)
	}
	return w.general(fields...)
}

// loadOrStore does not count it as a use that a register of the caller's goes to the stack, which mostly saves it.
func (w word) loadOrStore(i *instruction, isLoad bool, registers cpu.Registers) {
	switch {
	case isLoad:
		i.sets = registers
	case w.orSP(rn) == cpu.SP:
		i.reads |= registers & cpu.ARM64.CallerSaved &^ cpu.SetOf(cpu.X30)
	default:
		i.reads |= registers
	}
}

func (w word) access(i *instruction, offset, size int64, mode indexing) {
	base := w.orSP(rn)
	i.memory, i.size = At(base, offset), size
	if mode == postIndex {
		i.memory = At(base, 0)
	}
	if mode == postIndex || mode == preIndex {
		i.move(base, base, offset)
	}
}

func (w word) single(i *instruction) {
	const atomic, byRegister = 0, 2
	scale, operation, registers := w.bits(31, 30), w.bits(23, 22), w.transferred(rd)
	isLoad := operation != 0
	if w.bit(26) {
		scale, isLoad = scale+4*w.bits(23, 23), w.bit(22)
	} else if scale == 3 && operation == 2 { // a prefetch
		registers = 0
	}
	switch form := w.bits(11, 10); {
	case w.bit(24):
		w.loadOrStore(i, isLoad, registers)
		w.access(i, int64(w.bits(21, 10))<<scale, 1<<scale, 0)
	case !w.bit(21):
		w.loadOrStore(i, isLoad, registers)
		w.access(i, w.signed(20, 12), 1<<scale, indexing(form))
	case form == byRegister:
		i.reads |= w.general(rm)
		w.loadOrStore(i, isLoad, registers)
	case form == atomic && (!w.bit(15) || w.bits(13, 12) == 0):
		i.reads, i.sets = i.reads|w.general(rm), w.general(rd)
	default:
		w.unknown(i)
	}
}

func (w word) exclusive(i *instruction) {
	isOrdered, isLoad, isPair := w.bit(23), w.bit(22), w.bit(21)
	registers := w.general(rd)
	switch {
	case isPair && isOrdered: // cas
		i.reads, i.sets = i.reads|w.general(rd, rm), w.general(rm)
		return
	case isPair && !w.bit(31): // casp
		i.spoils = (w.general(rm) | w.general(rm)<<1) &^ cpu.SetOf(cpu.SP)
		return
	case isPair:
		registers = w.general(rd, ra)
	}
	w.loadOrStore(i, isLoad, registers)
	if !isLoad && !isOrdered {
		i.sets = w.general(rm) // whether it has stored
	}
}

// structures decodes ld1 to ld4 and st1 to st4. gcc sees one value in up to four registers, and follows only the first.
func (w word) structures(i *instruction) {
	count := [16]uint32{0: 4, 2: 4, 4: 3, 6: 3, 7: 1, 8: 2, 10: 2}[w.bits(15, 12)]
	if w.bit(24) { // one lane
		count = 2*w.bits(13, 13) + w.bits(21, 21) + 1
	}
	w.loadOrStore(i, w.bit(22), w.vector(rd))
	for n := uint32(1); n < count && w.bit(22); n++ {
		i.spoils |= cpu.SetOf(cpu.V0 + cpu.Register((w.bits(4, 0)+n)%32))
	}
	if w.bit(23) {
		i.reads, i.sets = i.reads|w.general(rm), i.sets|cpu.SetOf(w.orSP(rn))
	}
}
