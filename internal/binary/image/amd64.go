package image

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/format/layout"
)

// amd64 reads x86-64's sites, each of which names its stub.
type amd64 struct{}

func (amd64) readSite(m *memory, address, _ uint64) (Site, error) {
	code, err := m.from(address, layout.SiteSize)
	if err != nil {
		return Site{}, err
	}
	if code[0] != layout.SiteOff && code[0] != layout.SiteOn {
		return Site{}, fmt.Errorf("no site at %#x", address)
	}
	stub := relative(address+layout.SiteSize, code[1:])
	return Site{Address: address, Size: layout.SiteSize, Stub: stub, Target: stub}, nil
}

func (amd64) isList(m *memory, address uint64) bool {
	code, err := m.from(address, 1)
	return err == nil && code[0] == layout.MemberMark
}

func (p amd64) verifySite(v *verifier, from uint64, site Site) error {
	if err := p.walk(v, from, site.Start()); err != nil {
		return err
	}
	size := site.End() - site.Address
	code, err := v.memory.from(site.Address, size)
	if err != nil {
		return err
	}
	if off, err := x86asm.Decode(code, 64); err != nil || off.Op != x86asm.TEST || off.Len != int(size) {
		return fmt.Errorf("it is not a %d-byte test instruction", size)
	}
	if code, err = v.memory.from(site.Switch(), layout.SiteSize); err != nil {
		return err
	}
	on, err := x86asm.Decode(append([]byte{layout.SiteOn}, code[1:layout.SiteSize]...), 64)
	offset, isDirect := on.Args[0].(x86asm.Rel)
	target := site.Switch() + layout.SiteSize + uint64(offset)
	if err != nil || !isDirect || target != site.Stub {
		return errors.New("switched on, it would not call its stub")
	}
	if v.checked[site.Stub] {
		return nil
	}
	v.checked[site.Stub] = true
	return p.verifyStub(v, site)
}

// walk checks that decoding from one address arrives exactly at another. x86asm does not know every instruction,
// and an asm statement may hold data, so it gives up without complaint at what it cannot decode.
func (amd64) walk(v *verifier, from, to uint64) error {
	if from > to {
		return errors.New("it overlaps the site before")
	}
	code, err := v.memory.from(from, to-from)
	if err != nil {
		return err
	}
	for at := from; at != to; {
		if at > to {
			return errors.New("it lies inside another instruction")
		}
		length := InstructionLength(code[at-from:])
		if length == 0 {
			return nil
		}
		at += uint64(length)
	}
	return nil
}

func (amd64) verifyStub(v *verifier, site Site) error {
	code, err := v.memory.from(site.Stub, 1)
	if err != nil {
		return err
	}
	first, err := x86asm.Decode(code, 64)
	if site.Kind == Lookup {
		if err != nil || !slices.Contains([]x86asm.Op{x86asm.CMP, x86asm.PUSH, x86asm.JMP}, first.Op) {
			return errors.New("it does not lead to a stub")
		}
		return nil
	}
	jump, jumpErr := x86asm.Decode(code[min(first.Len, len(code)):], 64)
	pointer, ok := jump.Args[0].(x86asm.Mem)
	isPush := err == nil && first.Op == x86asm.PUSH
	isIndirectJump := jumpErr == nil && jump.Op == x86asm.JMP && ok && pointer.Base == x86asm.RIP
	if !isPush || !isIndirectJump {
		return errors.New("its stub is not a push and an indirect jump")
	}
	return v.verifyHook(site, site.Stub+uint64(first.Len+jump.Len)+uint64(int64(int32(pointer.Disp))))
}
