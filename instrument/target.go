package instrument

import (
	"debug/elf"
	"fmt"

	"cwrap/asmparse"
	"cwrap/instrument/internal/amd64"
	"cwrap/instrument/internal/arm64"
	"cwrap/instrument/internal/isa"
)

// chooseTarget is the one place that asks which processor it is. It also returns the syntax that the input starts in.
func chooseTarget(machine elf.Machine, src string) (isa.Target, asmparse.Syntax, error) {
	switch {
	case machine == elf.EM_AARCH64, machine == elf.EM_NONE && asmparse.DetectSyntax(src) == asmparse.AArch64:
		return arm64.New(), asmparse.AArch64, nil
	case machine == elf.EM_X86_64, machine == elf.EM_NONE:
		return amd64.New(), asmparse.ATT, nil
	}
	return nil, 0, fmt.Errorf("cannot rewrite assembly for %v", machine)
}
