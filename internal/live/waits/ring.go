package waits

import (
	"encoding/binary"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// largestRing is what Linux lets any user lock for each processor. It holds about 11,000 waits.
	largestRing  = 512 << 10
	smallestRing = 32 << 10
	// largestRecord is more than any of the records that are asked for.
	largestRecord = 128
)

type changeKind uint8

const (
	switchedIn changeKind = iota
	blocked
	preempted
	ended
	seenRunning // as by an exec
	// These two come from /proc, and hold only until the kernel says more.
	foundRunnable
	foundBlocked
)

// change is something that happened to a thread. Its ids are those of cwrap's pid namespace.
type change struct {
	time     uint64
	pid, tid int32
	kind     changeKind
}

// openEvent asks for the switches, execs and ends on one processor of a thread, or with 0 the calling one, and of all
// that it starts from now on. It counts nothing and leaves out the kernel, so it needs the least permission.
func openEvent(tid, cpu, ringSize int, bits uint64) (int, error) {
	attributes := unix.PerfEventAttr{
		Type: unix.PERF_TYPE_SOFTWARE, Config: unix.PERF_COUNT_SW_DUMMY, Size: uint32(unsafe.Sizeof(unix.PerfEventAttr{})),
		Sample_type: unix.PERF_SAMPLE_TID | unix.PERF_SAMPLE_TIME, Clockid: unix.CLOCK_MONOTONIC_RAW, Wakeup: uint32(ringSize / 8),
		Bits: bits | unix.PerfBitContextSwitch | unix.PerfBitTask | unix.PerfBitComm | unix.PerfBitSampleIDAll |
			unix.PerfBitUseClockID | unix.PerfBitWatermark | unix.PerfBitExcludeKernel | unix.PerfBitExcludeHv,
	}
	return unix.PerfEventOpen(&attributes, tid, cpu, -1, unix.PERF_FLAG_FD_CLOEXEC)
}

// ring is the memory into which the kernel writes one processor's records.
type ring struct {
	cpu, descriptor int
	memory, data    []byte
	control         *unix.PerfEventMmapPage
}

// ringSize leaves most of a user's locked memory to the program, since io_uring counts the rings against its limit.
func ringSize(processors int) int {
	size := largestRing
	var limit unix.Rlimit
	if os.Geteuid() != 0 && unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit) == nil {
		for size > smallestRing && uint64(size*processors) > limit.Cur/4 {
			size /= 2
		}
	}
	return size
}

func (r *ring) mapMemory(size int) (err error) {
	page := os.Getpagesize()
	if r.memory, err = unix.Mmap(r.descriptor, 0, page+size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err == nil {
		r.control, r.data = (*unix.PerfEventMmapPage)(unsafe.Pointer(&r.memory[0])), r.memory[page:]
	}
	return err
}

// fetch appends the new changes. If the ring has been full, some after the last of those may be lost. The kernel's own
// record of a loss is no help, since it comes only with the next event.
func (r *ring) fetch(changes []change) (_ []change, wasFull bool) {
	size := uint64(len(r.data))
	tail, head := r.control.Data_tail, atomic.LoadUint64(&r.control.Data_head)
	var joined [largestRecord]byte
	for at := tail; at < head; {
		record := r.data[at%size:]
		length := int(binary.LittleEndian.Uint16(record[6:]))
		if length > len(record) {
			copy(joined[copy(joined[:], record):], r.data)
			record = joined[:]
		}
		if c, ok := parseRecord(record[:min(length, len(record))]); ok {
			changes = append(changes, c)
		}
		at += uint64(length)
	}
	atomic.StoreUint64(&r.control.Data_tail, head)
	return changes, atomic.LoadUint64(&r.control.Data_head)-tail > size-largestRecord
}

// parseRecord reads the header, and the pid, tid and time with which every record ends.
func parseRecord(record []byte) (c change, ok bool) {
	le := binary.LittleEndian
	kind, misc := le.Uint32(record), le.Uint16(record[4:])
	switch {
	case kind == unix.PERF_RECORD_EXIT:
		c.kind = ended
	case kind == unix.PERF_RECORD_COMM:
		c.kind = seenRunning
	case kind != unix.PERF_RECORD_SWITCH:
		return c, false
	case misc&unix.PERF_RECORD_MISC_SWITCH_OUT == 0:
		c.kind = switchedIn
	case misc&unix.PERF_RECORD_MISC_SWITCH_OUT_PREEMPT != 0:
		c.kind = preempted
	default:
		c.kind = blocked
	}
	id := record[len(record)-16:]
	c.pid, c.tid, c.time = int32(le.Uint32(id)), int32(le.Uint32(id[4:])), le.Uint64(id[8:])
	return c, c.tid > 0
}

func (r *ring) close() {
	if r.memory != nil {
		_ = unix.Munmap(r.memory)
	}
	_ = unix.Close(r.descriptor)
}
