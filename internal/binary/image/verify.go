package image

import (
	"debug/elf"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/format/layout"
)

// OpenVerified is Open that also decodes the code. Each site must be a whole instruction of its function that is
// a test when off and a call of its stub when on, and each stub must be as the layout says.
func OpenVerified(path string) (*Image, error) {
	var img *Image
	err := withELF(path, func(file *elf.File) (err error) {
		if img, err = Read(file); err != nil {
			return err
		}
		v := verifier{memory: newMemory(file), checked: map[uint64]bool{}}
		return v.verify(img)
	})
	return img, err
}

type verifier struct {
	memory  *memory
	hooks   uint64 // the address of cwrap_hooks, once a stub has shown it
	checked map[uint64]bool
}

func (v *verifier) verify(img *Image) error {
	for _, host := range img.Hosts {
		at := host.Address
		for _, site := range host.Sites {
			if site.startsPart {
				at = site.Address
			}
			if err := v.verifySite(at, site); err != nil {
				return fmt.Errorf("the site at %#x is wrong: %w", site.Address, err)
			}
			if site.IsLast() {
				at = site.End()
			}
		}
	}
	return nil
}

// verifySite decodes from an address that is known to start an instruction.
func (v *verifier) verifySite(from uint64, site Site) error {
	if err := v.walk(from, site.Start()); err != nil {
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
	return v.verifyStub(site)
}

// walk checks that decoding from one address arrives exactly at another. x86asm does not know every instruction,
// and an asm statement may hold data, so it gives up without complaint at what it cannot decode.
func (v *verifier) walk(from, to uint64) error {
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

func (v *verifier) verifyStub(site Site) error {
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
	offset := [...]uint64{Enter: layout.HookEnter, Exit: layout.HookExit, Control: layout.HookControl}[site.Kind]
	hooks := site.Stub + uint64(first.Len+jump.Len) + uint64(int64(int32(pointer.Disp))) - offset
	if v.hooks == 0 {
		v.hooks = hooks
	}
	if hooks != v.hooks {
		return errors.New("its stub does not jump through the right pointer in cwrap_hooks")
	}
	return nil
}
