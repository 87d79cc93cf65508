// Package cpu describes the registers and frames of the processors whose binaries cwrap reads, on any of them.
package cpu

import "debug/elf"

// Register is a register's number in DWARF.
type Register uint8

// None is no register of any processor.
const None Register = 255

// Registers is a set of one processor's general and vector registers.
type Registers uint64

// SetOf returns the set of these registers.
func SetOf(registers ...Register) (set Registers) {
	for _, r := range registers {
		if r >= V0 {
			r -= V0 - vectorBit
		}
		set |= 1 << r
	}
	return set
}

// Has reports whether the register is in the set.
func (s Registers) Has(r Register) bool { return s&SetOf(r) != 0 }

// Processor is what a processor and its usual calling convention fix for all code.
type Processor struct {
	Machine  elf.Machine
	SiteSize uint64

	StackPointer, FramePointer, ProgramCounter Register
	Link                                       Register // holds the return address after a call, or is None
	CallPushes                                 int64    // the bytes by which a call moves the stack pointer
	SignatureBits                              uint64   // of a return address: those that are never part of the address

	// Linux puts the stack, libraries and position-independent programs from LowestRandom on, and all else below AddressEnd.
	LowestRandom, AddressEnd uint64

	All, General, Arguments, Results, CallerSaved Registers
	HalfKept                                      Registers // a callee keeps only their low word

	VectorAlign, BitIntAlign uint64 // the most that such a type has
	HasX87                   bool   // long double has 80 bits, and not 128
	HasSVE                   bool   // a vector may be one of SVE

	Name func(Register) string
}

// Of returns nil for a machine that cwrap does not trace.
func Of(machine elf.Machine) *Processor {
	switch machine {
	case elf.EM_X86_64:
		return &AMD64
	case elf.EM_AARCH64:
		return &ARM64
	}
	return nil
}

// OfFile also returns nil for the 32-bit and big-endian forms of a machine.
func OfFile(file *elf.File) *Processor {
	if file.Class != elf.ELFCLASS64 || file.Data != elf.ELFDATA2LSB {
		return nil
	}
	return Of(file.Machine)
}
