package image

import (
	"debug/elf"
	"errors"
	"fmt"

	"cwrap/internal/format/layout"
)

// OpenVerified is Open that also decodes the code. Each site must be a whole instruction of its function that does
// no harm when off and leads to its stub when on, and each stub must be as the layout says.
func OpenVerified(path string) (*Image, error) {
	var img *Image
	err := withELF(path, func(file *elf.File) (err error) {
		if img, err = Read(file); err != nil {
			return err
		}
		v := verifier{processor: processorOf(file), memory: newMemory(file), checked: map[uint64]bool{}}
		return v.verify(img)
	})
	return img, err
}

type verifier struct {
	processor processor
	memory    *memory
	hooks     uint64 // the address of cwrap_hooks, once a stub has shown it
	checked   map[uint64]bool
}

func (v *verifier) verify(img *Image) error {
	for _, host := range img.Hosts {
		at := host.Address
		for _, site := range host.Sites {
			if site.startsPart {
				at = site.Address
			}
			if err := v.processor.verifySite(v, at, site); err != nil {
				return fmt.Errorf("the site at %#x is wrong: %w", site.Address, err)
			}
			if site.IsLast() {
				at = site.End()
			}
		}
	}
	return nil
}

// verifyHook checks the address of the pointer that a site's event goes through.
func (v *verifier) verifyHook(site Site, pointer uint64) error {
	hooks := pointer - [...]uint64{Enter: layout.HookEnter, Exit: layout.HookExit, Control: layout.HookControl}[site.Kind]
	if v.hooks == 0 {
		v.hooks = hooks
	}
	if hooks != v.hooks {
		return errors.New("its stub does not jump through the right pointer in cwrap_hooks")
	}
	return nil
}
