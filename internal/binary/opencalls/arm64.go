package opencalls

import (
	"encoding/binary"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/format/layout"
)

// arm64 keeps the return address in a register. Its stubs and the kernel's return from a signal handler
// have no unwind rules.
type arm64 struct{}

func (arm64) callBefore(read machinecode.Reader, address uint64) (target uint64, mayBeCall bool) {
	const size, indirectCall, indirectMask = 4, 0xD63F0000, 0xFEFFF000 // blr, also with authentication
	code := read(address-size, size)
	if len(code) < size {
		return 0, false
	}
	instruction := binary.LittleEndian.Uint32(code)
	target = layout.AArch64Target(layout.AArch64Call, instruction, address-size)
	return target, target != 0 || instruction&indirectMask == indirectCall
}

func (arm64) pastSignal(registers *debuginfo.Registers, read debuginfo.WordReader) (interrupted debuginfo.Registers, ok bool) {
	const (
		signalReturn   = 0xD4000001_D2801168 // mov x8, #139; svc #0
		savedRegisters = 312                 // in struct rt_sigframe: x0 to x30, sp and pc
	)
	pc, _ := registers.Get(cpu.PC)
	sp, _ := registers.Get(cpu.ARM64.StackPointer)
	if code, _ := read(pc); code != signalReturn {
		if code, _ = read(pc - 4); code != signalReturn {
			return interrupted, false
		}
	}
	interrupted.SignatureBits = registers.SignatureBits
	for number := range cpu.PC + 1 {
		value, ok := read(sp + savedRegisters + 8*uint64(number))
		if !ok {
			return interrupted, false
		}
		interrupted.Set(number, value)
	}
	return interrupted, true
}

func (arm64) leaveStub(m *Module, registers *debuginfo.Registers, read debuginfo.WordReader) (isInHook bool) {
	const pushed, savedLink = 16, 8
	pc, _ := registers.Get(cpu.PC)
	site, offset, isInStub := m.stubAt(pc, layout.StubSize)
	if !isInStub {
		// A veneer, a dispatcher or a lookup has a part of the stack that is unknown, so the frames end here.
		link, _ := registers.Get(cpu.ARM64.Link)
		_, offset, isInStub = m.stubAt(link, layout.StubSize)
		return isInStub && offset == layout.StubRestore && m.frames.RuleAt(pc) == nil
	}
	if offset == layout.StubCall || offset == layout.StubRestore {
		sp, _ := registers.Get(cpu.ARM64.StackPointer)
		link, _ := read(sp + savedLink)
		registers.Set(cpu.ARM64.Link, link)
		registers.Set(cpu.ARM64.StackPointer, sp+pushed)
	}
	if offset >= layout.StubRestore {
		site += layout.AArch64SiteSize
	}
	registers.Set(cpu.PC, site)
	return false
}
