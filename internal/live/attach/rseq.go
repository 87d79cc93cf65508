package attach

import (
	"encoding/binary"
	"io"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A thread that is stopped inside a restartable sequence must go on at the sequence's abort address. The kernel
// sees to that only if it finds the thread still there when it resumes, and cwrap sends it elsewhere first.

const (
	areaAlignment  = 32
	areaDescriptor = 8 // the offset of rseq_cs in struct rseq
)

// descriptor is the kernel's struct rseq_cs.
type descriptor struct {
	Version, Flags       uint32
	Start, Length, Abort uint64
}

// resumeAddress returns where a thread with these registers goes on.
func (t *tracee) resumeAddress(memory io.ReaderAt, regs *unix.PtraceRegs) uint64 {
	if t.interruptedCall(regs).number >= 0 { // sequences make no system calls
		return regs.PC()
	}
	for _, area := range t.sequenceAreas(regs) {
		var address uint64
		var d descriptor
		if readAt(memory, area+areaDescriptor, &address) != nil || address == 0 || readAt(memory, address, &d) != nil {
			continue
		}
		if d.Version == 0 && regs.PC()-d.Start < d.Length && d.Abort-d.Start >= d.Length && d.Length < longestSequence {
			return d.Abort
		}
	}
	return regs.PC()
}

// longestSequence tells a descriptor from other data.
const longestSequence = 1 << 20

// tellsSequenceArea is false in tests that stand in for Linux before 5.13.
var tellsSequenceArea = true

// sequenceAreas returns where the thread's struct rseq may be. If the kernel does not tell, that is anywhere in
// the thread-local data nearest to the thread pointer.
func (t *tracee) sequenceAreas(regs *unix.PtraceRegs) (areas []uint64) {
	var configuration struct{ area, _, _ uint64 }
	_, _, errno := unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_GET_RSEQ_CONFIGURATION, uintptr(t.tid), unsafe.Sizeof(configuration),
		uintptr(unsafe.Pointer(&configuration)), 0, 0)
	if errno == 0 && tellsSequenceArea {
		return []uint64{configuration.area}
	}
	from, to := t.threadLocalData(regs)
	for area := from &^ (areaAlignment - 1); area < to; area += areaAlignment {
		areas = append(areas, area)
	}
	return areas
}

func readAt(memory io.ReaderAt, address uint64, data any) error {
	return binary.Read(io.NewSectionReader(memory, int64(address), int64(binary.Size(data))), binary.LittleEndian, data)
}
