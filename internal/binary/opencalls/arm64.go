package opencalls

import (
	"encoding/binary"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/format/layout"
)

// arm64 keeps the return address in a register. Its stubs, the PLT and the kernel's return from a signal handler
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

// pastJumpStub knows an entry of the PLT and a veneer, which change only x16 and x17 and end in a br.
func (arm64) pastJumpStub(registers *debuginfo.Registers, read machinecode.Reader) (caller debuginfo.Registers, ok bool) {
	const longest, size = 6, 4
	const branch, branchMask = 0xD61F0200, 0xFFFFFFDF // br x16 or x17
	pc, _ := registers.Get(cpu.PC)
	link, hasLink := registers.Get(cpu.ARM64.Link)
	wordAt := func(address uint64) uint32 {
		if code := read(address, size); len(code) == size {
			return binary.LittleEndian.Uint32(code)
		}
		return 0
	}
	start, end := pc, pc
	for pc-start < longest*size && isInJumpStub(wordAt(start-size)) {
		start -= size
	}
	for end-pc < longest*size && isInJumpStub(wordAt(end)) {
		end += size
	}
	hasPushed := wordAt(start-size) == layout.StubSaveCode // as the PLT's first entry does too
	if !hasLink || hasPushed || wordAt(end)&branchMask != branch {
		return caller, false
	}
	caller = *registers
	caller.Set(cpu.PC, link)
	return caller, true
}

func isInJumpStub(instruction uint32) bool {
	const (
		page, pageMask = 0x90000010, 0x9F00001F // adrp x16
		load, add      = 0xF9400211, 0x91000210 // ldr x17, [x16, ...] and add x16, x16, ...
		offset         = 0xFFF << 10
		landingMark    = 0xD503245F
		authenticate   = 0xD503219F // autia1716
	)
	return instruction&pageMask == page || instruction&^offset == load || instruction&^offset == add ||
		instruction == landingMark || instruction == authenticate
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
