package attach

import (
	"errors"
	"os"

	"cwrap/internal/binary/image"
	"cwrap/internal/format/layout"
)

// A record names its slot in the operand of an instruction, which counts from its own end.
const recordSlot, slotBias = 2, 4

func switchOff(memory *os.File, site image.Site) error {
	// These differ for a member of a shared site.
	return errors.Join(switchByteOff(memory, site.End()-layout.SiteSize), switchByteOff(memory, site.Switch()))
}

func switchByteOff(memory *os.File, site uint64) error {
	var opcode byte
	if err := readAt(memory, site, &opcode); err != nil || opcode != layout.SiteOn {
		return err
	}
	_, err := memory.WriteAt([]byte{layout.SiteOff}, int64(site))
	return err
}
