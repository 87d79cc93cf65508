package trace

import (
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
)

const segmentSize = 64 << 20

// mapping reaches the words that a live trace's writers and follower share. Only loads from a mapping
// are atomic: a read system call could tear them.
type mapping struct {
	file     *os.File
	segments [][]byte
	discard  bool // the file is temporary, so chunks that have been read can go
	err      error
}

// address is valid only for an offset below the file's size.
func (m *mapping) address(offset int64) unsafe.Pointer {
	i := int(offset / segmentSize)
	m.segments = extend(m.segments, i+1)
	if m.segments[i] == nil {
		segment, err := unix.Mmap(int(m.file.Fd()), int64(i)*segmentSize, segmentSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		if err != nil {
			m.err = fmt.Errorf("mapping %s: %w", m.file.Name(), err)
			return unsafe.Pointer(new(uint64))
		}
		_ = unix.Madvise(segment, unix.MADV_RANDOM) // only headers are touched
		m.segments[i] = segment
	}
	return unsafe.Pointer(&m.segments[i][offset%segmentSize])
}

func (m *mapping) word32(offset int64) *atomic.Uint32 { return (*atomic.Uint32)(m.address(offset)) }
func (m *mapping) word64(offset int64) *atomic.Uint64 { return (*atomic.Uint64)(m.address(offset)) }
func (m *mapping) load32(offset int64) uint32         { return m.word32(offset).Load() }

// release is for an events chunk that has been read. It frees its disk space if it can.
func (m *mapping) release(c chunk) {
	if m.discard {
		_ = unix.Fallocate(int(m.file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, c.offset, int64(c.size))
	}
	m.reduceBacklog(c)
}

// reduceBacklog takes a chunk out of the backlog that makes writers wait.
func (m *mapping) reduceBacklog(c chunk) { m.word64(wire.HeaderReleased).Add(uint64(c.size)) }

func (m *mapping) unmap() {
	for _, segment := range m.segments {
		if segment != nil {
			_ = unix.Munmap(segment)
		}
	}
	m.segments = nil
}
