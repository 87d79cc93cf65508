package captureplanner

import (
	"debug/elf"
	"encoding/binary"
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/image"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/format/layout"
)

// arm64 is the back end for aarch64.
type arm64 struct{}

const instructionSize = 4

func (arm64) registerWords(r cpu.Register) []captureplan.Code {
	const vectors = 32
	switch {
	case r <= cpu.SP:
		return []captureplan.Code{captureplan.Register(uint64(r))}
	case r >= cpu.V0 && r < cpu.V0+vectors:
		return wordPair(captureplan.FirstAArch64VectorWord + 2*uint64(r-cpu.V0))
	}
	return nil
}

func (arm64) keptResultAddress(entry image.Site) captureplan.Code {
	beganThere := captureplan.Register(captureplan.AArch64EntryPC).Equals(captureplan.Address(entry.End()))
	return captureplan.Register(captureplan.AArch64EntryX8).Provided(beganThere)
}

// firstWord returns 0, which is no instruction, if there is none.
func firstWord(code []byte) uint32 {
	if len(code) < instructionSize {
		return 0
	}
	return binary.LittleEndian.Uint32(code)
}

// pastProtection skips bti, and the instructions that sign or check the return address.
func pastProtection(code []byte) []byte {
	const bti, btiMask, signing, signingMask = 0xD503241F, 0xFFFFFF3F, 0xD503231F, 0xFFFFFF1F
	for firstWord(code)&btiMask == bti || firstWord(code)&signingMask == signing {
		code = code[instructionSize:]
	}
	return code
}

func (arm64) isPreamble(code []byte) bool { return len(pastProtection(code)) == 0 }

func (arm64) returns(code []byte) bool {
	const ret, retaa, retab = 0xD65F03C0, 0xD65F0BFF, 0xD65F0FFF
	return slices.Contains([]uint32{ret, retaa, retab}, firstWord(pastProtection(code)))
}

func (arm64) decodeJump(code []byte, address uint64) (target uint64, indirect bool) {
	const br, brMask = 0xD6000000, 0xFEE00000
	rest := pastProtection(code)
	word := firstWord(rest)
	return layout.AArch64Target(layout.AArch64Branch, word, address+uint64(len(code)-len(rest))), word&brMask == br
}

// isJumpStub recognises a linker's veneer, which ends in br x16.
func (arm64) isJumpStub(code []byte) bool {
	const brX16 = 0xD61F0200
	return slices.ContainsFunc(slices.Collect(slices.Chunk(code, instructionSize)), func(word []byte) bool { return firstWord(word) == brX16 })
}

// scanCode takes the code from one host to the next at a time.
func (p arm64) scanCode(_ *elf.File, hosts []uint64, start uint64, code []byte, note func(uint64)) {
	for _, host := range hosts {
		if size := host - start; size < uint64(len(code)) {
			p.scanFunction(start, code[:size], note)
			start, code = host, code[size:]
		}
	}
	p.scanFunction(start, code, note)
}

// scanFunction joins every page that an adrp names with every offset that an add has, since the two may be far apart.
func (p arm64) scanFunction(start uint64, code []byte, note func(uint64)) {
	const adr, adrp, adrMask, add, addMask, pageSize = 0x10000000, 0x90000000, 0x9F000000, 0x91000000, 0xFFC00000, 1 << 12
	pages, offsets := map[uint64]bool{}, map[uint64]bool{}
	for at := 0; at+instructionSize <= len(code); at += instructionSize {
		address, word := start+uint64(at), firstWord(code[at:])
		distance := uint64(int32(word<<8)>>13<<2) | uint64(word>>29&3)
		switch {
		case word&adrMask == adr:
			note(address + distance)
			pages[address+distance] = true // a linker may turn an adrp into this
		case word&adrMask == adrp:
			pages[address&^(pageSize-1)+distance*pageSize] = true
		case word&addMask == add:
			offsets[uint64(word>>10%pageSize)] = true
		}
		if target, _ := p.decodeJump(code[at:at+instructionSize], address); target != 0 {
			note(target)
		}
		if at+8 <= len(code) { // the large code model keeps addresses among the code
			note(binary.LittleEndian.Uint64(code[at:]))
		}
	}
	for page := range pages {
		for offset := range offsets {
			note(page + offset)
		}
	}
}

func (arm64) openFlags() captureplan.Format { return captureplan.AArch64OpenFlags }

func (arm64) splitsObjects(int) bool { return true }
