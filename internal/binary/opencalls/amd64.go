package opencalls

import (
	"encoding/binary"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
)

// amd64 has unwind rules for its stubs, the PLT, and for the return from a signal handler.
type amd64 struct{}

func (amd64) callBefore(read machinecode.Reader, address uint64) (target uint64, mayBeCall bool) {
	const directCall, size = 0xe8, 5
	code := read(address-size, size)
	if len(code) < size || code[0] != directCall {
		return 0, true
	}
	return address + uint64(int32(binary.LittleEndian.Uint32(code[1:]))), true
}

func (amd64) pastSignal(*debuginfo.Registers, debuginfo.WordReader) (_ debuginfo.Registers, ok bool) {
	return debuginfo.Registers{}, false
}

func (amd64) pastJumpStub(*debuginfo.Registers, machinecode.Reader) (_ debuginfo.Registers, ok bool) {
	return debuginfo.Registers{}, false
}

func (amd64) leaveStub(*Module, *debuginfo.Registers, debuginfo.WordReader) bool { return false }
