package cpu

import (
	"debug/elf"
	"fmt"

	"cwrap/internal/format/layout"
)

// The registers of aarch64.
const (
	X0  Register = 0
	X8  Register = 8
	X29 Register = 29
	X30 Register = 30
	SP  Register = 31
	PC  Register = 32
	V0  Register = 64
)

// vectorBit is where V0 is in a set, which has no use for the numbers between SP and V0.
const vectorBit = 32

// ARM64 is aarch64.
var ARM64 = Processor{
	Machine:      elf.EM_AARCH64,
	SiteSize:     layout.AArch64SiteSize,
	StackPointer: SP, FramePointer: X29, ProgramCounter: PC, Link: X30,
	SignatureBits: 0xffff << 48,
	LowestRandom:  0x55_0000_0000, AddressEnd: 1 << 48, // a kernel has 39 to 48 bits
	All:         1<<64 - 1,
	General:     1<<32 - 1,
	Arguments:   0xff | 1<<X8 | 0xff<<vectorBit,
	Results:     3 | 0xf<<vectorBit,
	CallerSaved: 1<<19 - 1 | 1<<X30 | 0xffff00ff<<vectorBit,
	HalfKept:    0xff00 << vectorBit,
	VectorAlign: 16, BitIntAlign: 16, HasSVE: true,
	Name: arm64Name,
}

func arm64Name(r Register) string {
	switch {
	case r >= V0:
		return fmt.Sprintf("v%d", r-V0)
	case r == SP:
		return "sp"
	}
	return fmt.Sprintf("x%d", r)
}
