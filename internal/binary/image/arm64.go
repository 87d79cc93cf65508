package image

import (
	"encoding/binary"
	"errors"
	"fmt"

	"cwrap/internal/format/layout"
)

// arm64 reads aarch64's sites. One that is off does not name its stub, so the site table does.
type arm64 struct{}

const instructionSize = layout.AArch64SiteSize

func (arm64) readSite(m *memory, address, stub uint64) (Site, error) {
	code, err := m.from(address, instructionSize)
	if err != nil {
		return Site{}, err
	}
	instruction := binary.LittleEndian.Uint32(code)
	if stub == 0 {
		return Site{}, fmt.Errorf("the site at %#x has no stub", address)
	}
	if address%instructionSize != 0 || instruction != layout.AArch64SiteOff && layout.AArch64Target(layout.AArch64Branch, instruction, address) != stub {
		return Site{}, fmt.Errorf("no site at %#x", address)
	}
	if code, err = m.from(stub, layout.StubSize); err != nil {
		return Site{}, err
	}
	back := binary.LittleEndian.Uint32(code[layout.StubReturn:])
	if layout.AArch64Target(layout.AArch64Branch, back, stub+layout.StubReturn) != address+instructionSize {
		return Site{}, fmt.Errorf("the stub of the site at %#x does not lead back to it", address)
	}
	target := relative(stub+layout.StubTarget, code[layout.StubTarget:])
	return Site{Address: address, Size: instructionSize, Stub: stub, Target: target &^ layout.Frameless, Frameless: target&layout.Frameless != 0}, nil
}

func (arm64) isList(*memory, uint64) bool { return false }

func (p arm64) verifySite(v *verifier, from uint64, site Site) error {
	const reach = 1 << 27
	if from > site.Address {
		return errors.New("it overlaps the site before")
	}
	if site.Stub-site.Address+reach >= 2*reach {
		return errors.New("switched on, it would not reach its stub")
	}
	code, err := v.memory.from(site.Stub, layout.StubSize)
	if err != nil {
		return err
	}
	word := func(offset int) uint32 { return binary.LittleEndian.Uint32(code[offset:]) }
	callee := layout.AArch64Target(layout.AArch64Call, word(layout.StubCall), site.Stub+layout.StubCall)
	if word(layout.StubSave) != layout.StubSaveCode || callee == 0 || word(layout.StubRestore) != layout.StubRestoreCode {
		return errors.New("its stub is not a call between saving and restoring x16 and x30")
	}
	if site.Kind == Lookup {
		if callee != site.Target && p.pastVeneer(v.memory, callee) != site.Target {
			return errors.New("its stub does not call its lookup")
		}
		return nil
	}
	pointer := p.jumpThroughX16(v.memory, p.pastVeneer(v.memory, callee)).pointer
	if pointer == 0 {
		return errors.New("its stub does not call a dispatcher")
	}
	return v.verifyHook(site, pointer)
}

// pastVeneer follows the code that a linker puts between a call and a target that is out of its reach.
func (p arm64) pastVeneer(m *memory, address uint64) uint64 {
	if target := p.jumpThroughX16(m, address).target; target != 0 {
		return target
	}
	return address
}

// indirectJump leads to a fixed target, or else to what is stored at pointer. Both are 0 if that is unknown.
type indirectJump struct{ target, pointer uint64 }

// jumpThroughX16 reads a short run of code up to its br x16.
func (arm64) jumpThroughX16(m *memory, address uint64) (jump indirectJump) {
	const (
		longest                          = 16
		page, pageMask                   = 0x90000010, 0x9F00001F // adrp x16, ...
		add, load, offsetMask            = 0x91000210, 0xF9400210, 0xFFF << 10
		branch, pageSize, sizeOfAPointer = 0xD61F0200, 1 << 12, 8
	)
	hasPage := false
	for range longest {
		code, err := m.from(address, instructionSize)
		if err != nil {
			break
		}
		instruction := binary.LittleEndian.Uint32(code)
		switch offset := uint64(instruction & offsetMask >> 10); {
		case instruction&pageMask == page:
			pages := int64(int32(instruction<<8)>>13)<<2 | int64(instruction>>29&3)
			jump, hasPage = indirectJump{target: address&^(pageSize-1) + uint64(pages*pageSize)}, true
		case instruction&^offsetMask == add && hasPage:
			jump.target += offset
		case instruction&^offsetMask == load && hasPage:
			jump = indirectJump{pointer: jump.target + offset*sizeOfAPointer}
		case instruction == branch:
			return jump
		}
		address += instructionSize
	}
	return indirectJump{}
}
