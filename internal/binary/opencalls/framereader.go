package opencalls

import (
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
)

// frameReader is what differs in how frames follow each other.
type frameReader interface {
	// callBefore looks at the instruction before a return address. The target is 0 unless it is a direct call.
	callBefore(read machinecode.Reader, address uint64) (target uint64, mayBeCall bool)
	// pastSignal returns the registers of the code that a signal has interrupted, if these are those of a handler's
	// return, and that has no unwind rule.
	pastSignal(registers *debuginfo.Registers, read debuginfo.WordReader) (interrupted debuginfo.Registers, ok bool)
	// pastJumpStub returns the caller's registers, if these are those of a linker's stub that has no unwind rule.
	pastJumpStub(registers *debuginfo.Registers, read machinecode.Reader) (caller debuginfo.Registers, ok bool)
	// leaveStub changes the registers to those at a site, if they are those of its stub or of code between that and a hook.
	// It reports whether the site's event is under way.
	leaveStub(m *Module, registers *debuginfo.Registers, read debuginfo.WordReader) (isInHook bool)
}

func frameReaderFor(p *cpu.Processor) frameReader {
	if p == &cpu.ARM64 {
		return arm64{}
	}
	return amd64{}
}
