package captureplanner

import (
	"debug/elf"

	"cwrap/internal/binary/convention"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/image"
	"cwrap/internal/format/captureplan"
)

// backEnd is what a plan needs to know of a processor, besides its calling convention.
type backEnd interface {
	// registerWords returns the words of a register, lowest first, or nil if the runtime does not have it.
	registerWords(r cpu.Register) []captureplan.Code
	// keptResultAddress returns code for what an entry site found where a result's address is passed. It fails unless the
	// call that ends began at that site. It is for a convention whose results are OnlyOnEntry.
	keptResultAddress(entry image.Site) captureplan.Code
	// isPreamble reports whether code is no more than what branch protection puts at the start of a function.
	isPreamble(code []byte) bool
	// returns reports whether code starts by returning.
	returns(code []byte) bool
	// decodeJump returns 0 and false unless code, which is at address, starts with an unconditional jump.
	decodeJump(code []byte, address uint64) (target uint64, indirect bool)
	// isJumpStub reports whether code is a linker's or gcc's way to jump elsewhere.
	isJumpStub(code []byte) bool
	// scanCode passes on whatever may be the address of a host in an operand. The hosts are sorted.
	scanCode(file *elf.File, hosts []uint64, start uint64, code []byte, note func(uint64))
	// splitsObjects reports whether a release of gcc leaves a struct on the stack out of date.
	splitsObjects(release int) bool
	openFlags() captureplan.Format
}

// lookahead is how many bytes of code a back end needs to tell what they start with.
const lookahead = 16

// target is the processor that a plan is for.
type target struct {
	backEnd
	processor  *cpu.Processor
	convention convention.Convention
}

func targetOf(processor *cpu.Processor) target {
	t := target{amd64{}, processor, convention.Of(processor)}
	if processor == &cpu.ARM64 {
		t.backEnd = arm64{}
	}
	return t
}
