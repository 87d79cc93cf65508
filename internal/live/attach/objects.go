package attach

import (
	"fmt"

	"cwrap/internal/format/captureplan"
	"cwrap/mangle"
)

// moduleObjects are the global and static objects of a module.
type moduleObjects struct {
	symbols *captureplan.Symbols
	bias    uint64
}

// learnObjects takes them from a capture plan, so that a note calls an object what the arguments of calls do.
func (c *processCode) learnObjects(m module, plan []byte) {
	if symbols, err := new(captureplan.Catalog).Add(plan); err == nil {
		symbols.At(0) // decodes them now, while no thread waits
		c.objects = append(c.objects, moduleObjects{symbols, m.bias})
	}
}

// pointerTo spells an address by its object, if that is known and fits in so many bytes.
func (c *processCode) pointerTo(address uint64, room int) string {
	for _, objects := range c.objects {
		symbol, found := objects.symbols.At(address - objects.bias)
		if !found {
			continue
		}
		text := "&" + mangle.Short(symbol.Name)
		if offset := address - objects.bias - symbol.Address; offset > 0 {
			text += fmt.Sprintf("+%d", offset)
		}
		if len(text) <= room {
			return text
		}
	}
	return fmt.Sprintf("%#x", address)
}
