package image

import (
	"debug/elf"

	"cwrap/internal/binary/cpu"
)

// processor reads the instructions of sites and stubs.
type processor interface {
	// readSite leaves the site's kind open. The stub is 0 unless the site table has named it.
	readSite(m *memory, address, stub uint64) (Site, error)
	// isList reports whether the members of a shared site are listed at an address.
	isList(m *memory, address uint64) bool
	// verifySite may decode from an address that is known to start an instruction.
	verifySite(v *verifier, from uint64, site Site) error
}

// processorOf returns nil for a file that cwrap cannot have built.
func processorOf(file *elf.File) processor {
	switch cpu.OfFile(file) {
	case &cpu.AMD64:
		return amd64{}
	case &cpu.ARM64:
		return arm64{}
	}
	return nil
}
