package layout

// On aarch64 a site is one instruction: a nop, or a branch to a stub of its own.
const (
	AArch64SiteSize = 4
	AArch64SiteOff  = 0xD503201F
	AArch64Branch   = 0x14000000 // b, with a distance in instructions in the bits of aarch64Distance
	AArch64Call     = 0x94000000 // bl, the same
	aarch64Distance = 1<<26 - 1
)

// The size of such a stub, the offsets of its parts, and its two fixed instructions.
const (
	StubSize    = 20
	StubSave    = 0
	StubCall    = 4
	StubRestore = 8
	StubReturn  = 12
	StubTarget  = 16

	StubSaveCode    = 0xA9BF7BF0 // stp x16, x30, [sp, #-16]!
	StubRestoreCode = 0xA8C17BF0 // ldp x16, x30, [sp], #16
)

// Frameless is added to a stub's target where the stack pointer is as the caller left it.
const Frameless = 1

// ControlMark is the first byte of what a control site leads to, on either processor.
const ControlMark = 0x6A

// EntryStubs is the kind of entry in the site table that leads to the stubs of the next entry's sites.
const EntryStubs = 6

// AArch64Target returns where an instruction leads if it is of that kind, AArch64Branch or AArch64Call, and otherwise 0.
func AArch64Target(kind, instruction uint32, address uint64) uint64 {
	if instruction&^aarch64Distance != kind {
		return 0
	}
	return address + uint64(int32(instruction<<6)>>4)
}
