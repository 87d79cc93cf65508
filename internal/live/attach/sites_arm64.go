package attach

import (
	"encoding/binary"
	"os"

	"cwrap/internal/binary/image"
	"cwrap/internal/format/layout"
)

// A record begins with the distance to its slot.
const recordSlot, slotBias = 0, 0

// switchOff relies on the kernel, which copies an aligned word in one piece and tells the instruction caches.
func switchOff(memory *os.File, site image.Site) error {
	var instruction uint32
	if err := readAt(memory, site.Address, &instruction); err != nil || layout.AArch64Target(layout.AArch64Branch, instruction, site.Address) == 0 {
		return err
	}
	_, err := memory.WriteAt(binary.LittleEndian.AppendUint32(nil, layout.AArch64SiteOff), int64(site.Address))
	return err
}
