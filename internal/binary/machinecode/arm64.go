package machinecode

import (
	"encoding/binary"

	"cwrap/internal/binary/cpu"
)

// arm64 decodes aarch64 by the groups of encodings in Arm's manual. Within a group the registers have fixed places,
// also in instructions that arm64asm does not know, and only they matter here. In doubt, a register is not read.
type arm64 struct{}

const arm64Size = 4

// word is an instruction's encoding.
type word uint32

func (w word) bits(high, low int) uint32 { return uint32(w) >> low & (1<<(high-low+1) - 1) }
func (w word) bit(n int) bool            { return w>>n&1 != 0 }
func (w word) is(mask, value word) bool  { return w&mask == value }

func (w word) signed(high, low int) int64 { return int64(int32(w<<(31-high)) >> (31 - high + low)) }

// The lowest bits of the fields that name registers: the destination or what is transferred, and the sources.
const rd, rn, ra, rm = 0, 5, 10, 16

// orSP reads a field in which 31 is the stack pointer.
func (w word) orSP(field int) cpu.Register { return cpu.Register(w.bits(field+4, field)) }

// general reads fields in which 31 is the zero register.
func (w word) general(fields ...int) (set cpu.Registers) {
	for _, field := range fields {
		set |= cpu.SetOf(w.orSP(field))
	}
	return set &^ cpu.SetOf(cpu.SP)
}

func (w word) vector(fields ...int) (set cpu.Registers) {
	for _, field := range fields {
		set |= cpu.SetOf(cpu.V0 + w.orSP(field))
	}
	return set
}

// destination is the stack pointer only for an instruction that sets no flags.
func (w word) destination(setsFlags bool) cpu.Registers {
	if setsFlags {
		return w.general(rd)
	}
	return cpu.SetOf(w.orSP(rd))
}

func (arm64) decode(code []byte, address uint64) (i instruction, length int) {
	if len(code) < arm64Size {
		return i, 0
	}
	i.address = address
	switch w := word(binary.LittleEndian.Uint32(code)); {
	case w.bits(31, 16) == 0: // udf
		i.flow = leaves
	case w.bits(28, 26) == 0b100:
		w.withImmediate(&i)
	case w.bits(28, 26) == 0b101:
		w.control(&i)
	case w.bit(27) && !w.bit(25):
		w.transfer(&i)
	case w.bits(27, 25) == 0b101:
		w.withRegisters(&i)
	case w.bits(27, 25) == 0b111 && w.bit(28) && !w.bit(30):
		w.float(&i)
	case w.bits(27, 25) == 0b111:
		w.simd(&i)
	case w.is(0xFFA0F000, 0x04205000): // addvl and addpl
		i.reads, i.sets = cpu.SetOf(w.orSP(rm)), w.destination(false)
	default: // the rest of SVE, and SME
		w.unknown(&i)
	}
	return i, arm64Size
}

func (word) unknown(i *instruction) { i.spoils = cpu.ARM64.All &^ cpu.SetOf(cpu.SP) }

func (w word) withImmediate(i *instruction) {
	const adr, adrToo, add, logical, wide, bitField, extract = 0, 1, 2, 4, 5, 6, 7
	const pageBits, keep, insert, test = 12, 3, 1, 3
	operation := w.bits(30, 29)
	i.reads, i.sets = w.general(rn), w.general(rd)
	switch w.bits(25, 23) {
	case adr, adrToo:
		from, distance := i.address, w.signed(23, 5)<<2|int64(operation)
		if w.bit(31) {
			from, distance = from>>pageBits<<pageBits, distance<<pageBits
		}
		i.reads, i.memory = 0, Address{kind: absolute, offset: int64(from) + distance}
	case add:
		step := int64(w.bits(21, 10)) << (pageBits * w.bits(22, 22))
		if w.bit(30) {
			step = -step
		}
		i.reads, i.sets = cpu.SetOf(w.orSP(rn)), w.destination(w.bit(29))
		if i.sets != 0 {
			i.move(w.orSP(rd), w.orSP(rn), step)
		}
	case logical:
		i.sets = w.destination(operation == test)
	case wide:
		i.reads = 0
		if operation == keep {
			i.reads = i.sets
		}
	case bitField:
		if operation == insert {
			i.reads |= i.sets
		}
	case extract:
		i.reads = w.general(rn, rm)
	default: // memory tags
		i.sets = w.destination(false)
	}
}

func (w word) withRegisters(i *instruction) {
	i.reads, i.sets = w.general(rn, rm), w.general(rd)
	switch {
	case w.is(0x7FE0FFE0, 0x2A0003E0) && i.reads != 0 && i.sets != 0: // mov
		i.move(w.orSP(rd), w.orSP(rm), 0)
	case w.is(0x1F200000, 0x0B200000): // add and sub with an extended register
		i.reads, i.sets = i.reads|cpu.SetOf(w.orSP(rn)), w.destination(w.bit(29))
	case w.is(0x1FE00800, 0x1A400000): // ccmp with a register
		i.sets = 0
	case w.is(0x1FE00800, 0x1A400800), w.is(0x1FE00000, 0x1A000000) && w.bits(15, 10) != 0: // the others that set only flags
		i.reads, i.sets = w.general(rn), 0
	case w.is(0x5FE00000, 0x5AC00000): // one source
		i.reads = w.general(rn)
	case w.is(0x1F400000, 0x1B000000): // three
		i.reads |= w.general(ra)
	}
}

func (w word) control(i *instruction) {
	relative := func(high, low int) uint64 { return i.address + uint64(arm64Size*w.signed(high, low)) }
	switch {
	case w.is(0xFC000000, 0x14000000):
		i.flow, i.target = jump, relative(25, 0)
	case w.is(0xFC000000, 0x94000000):
		i.flow, i.target = call, relative(25, 0)
	case w.is(0x7E000000, 0x34000000): // cbz
		i.flow, i.target, i.reads = branch, relative(23, 5), w.general(rd)
	case w.is(0x7E000000, 0x36000000): // tbz
		i.flow, i.target, i.reads = branch, relative(18, 5), w.general(rd)
	case w.is(0xFF000000, 0x54000000):
		i.flow, i.target = branch, relative(23, 5)
	case w.is(0xFEE00000, 0xD6000000): // br
		i.flow, i.reads = jump, w.general(rn)
	case w.is(0xFEE00000, 0xD6200000): // blr
		i.flow, i.reads = call, w.general(rn)
	case w.is(0xFFE0001F, 0xD4000001): // svc
		i.sets = cpu.SetOf(cpu.X0)
	case w.is(0xFE000000, 0xD6000000), w.is(0xFF000000, 0xD4000000): // ret and brk
		i.flow = leaves
	case w == 0xD503201F:
		i.flow = padding
	case w.is(0xFFFFFF1F, 0xD503211F): // the hints that sign or check x17
		i.spoils = cpu.SetOf(cpu.X0 + 17)
	case w.is(0xFFFFFF1F, 0xD503231F), w == 0xD50320FF: // and x30
		i.spoils = cpu.SetOf(cpu.X30)
	case w.is(0xFFE00000, 0xD5200000): // mrs
		i.sets = w.general(rd)
	case w.is(0xFFE00000, 0xD5000000): // msr, barriers and the other hints
		i.reads = w.general(rd)
	default:
		w.unknown(i)
	}
	if i.flow == call {
		i.sets, i.spoils = cpu.ARM64.Results, cpu.ARM64.CallerSaved&^cpu.ARM64.Results
	}
}

func (w word) float(i *instruction) {
	i.reads, i.sets = w.vector(rn, rm), w.vector(rd)
	switch {
	case w.bit(24): // fmadd
		i.reads |= w.vector(ra)
	case !w.bit(21) || w.bits(15, 10) == 0: // conversions and moves between the two kinds of register
		const signed, unsigned, move = 2, 3, 7
		if operation := w.bits(18, 16); operation == signed || operation == unsigned || operation == move {
			i.reads = w.general(rn)
		} else {
			i.reads, i.sets = w.vector(rn), w.general(rd)
		}
	case w.bits(13, 10) == 0b1000 && w.bit(3): // fcmp with zero
		i.reads, i.sets = w.vector(rn), 0
	case w.bits(13, 10) == 0b1000, w.bits(11, 10) == 0b01: // fcmp and fccmp
		i.sets = 0
	case w.bits(12, 10) == 0b100: // a constant
		i.reads = 0
	case w.bits(14, 10) == 0b10000: // one source
		i.reads = w.vector(rn)
	}
}

func (w word) simd(i *instruction) {
	i.reads, i.sets = w.vector(rn), w.vector(rd)
	switch {
	case w.is(0xBFE0EC00, 0x0E000C00): // dup and ins from a general register
		i.reads = w.general(rn)
	case w.is(0xBFE0EC00, 0x0E002C00): // smov and umov
		i.sets = w.general(rd)
	case w.is(0x9FF80400, 0x0F000400): // a constant
		i.reads = 0
	case w.bit(24):
	case w.bit(21) && w.bits(11, 10) != 0b10, !w.bit(21) && !w.bit(15) && !w.bit(10): // two sources; permutations
		i.reads |= w.vector(rm)
	}
}
