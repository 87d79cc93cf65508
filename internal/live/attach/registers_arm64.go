package attach

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

var processor = &cpu.ARM64

const (
	syscallCode = "\x01\x00\x00\xd4" // svc #0
	syscallSize = uint64(len(syscallCode))
	// syscallNumber is the register that holds it.
	syscallNumber = 8
)

func stackPointer(regs *unix.PtraceRegs) uint64 { return regs.Sp }

func registersOf(r *unix.PtraceRegs) (registers debuginfo.Registers) {
	for number, value := range append(r.Regs[:], r.Sp, r.Pc) {
		registers.Set(cpu.Register(number), value)
	}
	return registers
}

// threadLocalData returns the part of that which is nearest to the thread pointer.
func (t *tracee) threadLocalData(*unix.PtraceRegs) (from, to uint64) {
	var content [8]byte
	if _, err := t.registerSet(unix.PTRACE_GETREGSET, unix.NT_ARM_TLS, content[:]); err != nil {
		return 0, 0
	}
	pointer := binary.LittleEndian.Uint64(content[:])
	return pointer - 4<<10, pointer + 16<<10
}

// registerSet gets or sets one, and returns how much of the content it fills.
func (t *tracee) registerSet(request, set int, content []byte) (size int, err error) {
	vector := unix.Iovec{Base: &content[0], Len: uint64(len(content))}
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(t.tid), uintptr(set), uintptr(unsafe.Pointer(&vector)), 0, 0); errno != 0 {
		return 0, errno
	}
	return int(vector.Len), nil
}

// syscallRegisters returns those with which syscallCode makes a call.
func syscallRegisters(regs unix.PtraceRegs, call systemCall) unix.PtraceRegs {
	regs.Regs[syscallNumber] = uint64(call.number)
	for i := range len(blockedCall{}.args) {
		regs.Regs[i] = call.args[i]
	}
	return regs
}
