package trace

import (
	"encoding/binary"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/mapped"
	"cwrap/internal/format/wire"
)

const segmentSize = 64 << 20

// mapping reaches the words that a live trace's writers and follower share. Only loads from a mapping
// are atomic: a read system call could tear them.
//
// Any access can fault: the file may be cut short, and a full disk refuses even a store over old content if it
// copies on write. So all of them go through a word.
type mapping struct {
	file     *os.File
	segments [][]byte
	growing  sync.Mutex // guards segments, since a recording's companions work beside its follower
	discard  bool       // the file is temporary, so chunks that have been read can go
	err      error      // the file cannot be read any more
	refused  bool       // a store has failed, so the writers' own may have too

	isOnlooker bool // writers do not wait for it
	fenced     atomic.Uint32
}

// address is valid only for an offset below the file's size.
func (m *mapping) address(offset int64) unsafe.Pointer {
	m.growing.Lock()
	defer m.growing.Unlock()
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
	// Indexing the segment would touch it, to check for nil.
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(m.segments[i])), offset%segmentSize)
}

// word is a number in the file.
type word[N uint32 | uint64] struct {
	mapping *mapping
	offset  int64
	atomic  interface {
		Load() N
		CompareAndSwap(old, changed N) bool
	}
}

func (m *mapping) word32(offset int64) word[uint32] {
	return word[uint32]{m, offset, (*atomic.Uint32)(m.address(offset))}
}

func (m *mapping) word64(offset int64) word[uint64] {
	return word[uint64]{m, offset, (*atomic.Uint64)(m.address(offset))}
}

func (m *mapping) load32(offset int64) uint32 { return m.word32(offset).Load() }

// fence keeps this thread's accesses before it apart from those after it, also those that the kernel makes for a read or a
// write of the file. An atomic load or store alone orders only one side on aarch64, but a store and then a load order both.
func (m *mapping) fence() {
	m.fenced.Store(0)
	m.fenced.Load()
}

// Load gives 0 for a word that is gone, and sets the mapping's error. It can tell whether what was read before it still holds.
func (w word[N]) Load() (value N) {
	w.mapping.fence()
	if _, faulted := mapped.Try(func() { value = w.atomic.Load() }); !faulted {
		return value
	}
	// On a full tmpfs a hole cannot be mapped, but it can be read.
	var data [8]byte
	if _, err := w.mapping.file.ReadAt(data[:unsafe.Sizeof(value)], w.offset); err != nil {
		w.mapping.err = fmt.Errorf("%s was cut short or became unreadable while it was being recorded", w.mapping.file.Name())
	}
	return N(binary.LittleEndian.Uint64(data[:]))
}

// Update changes the word atomically, and returns what it was before. After a failure, writers wait no more.
func (w word[N]) Update(change func(N) N) (old N, err error) {
	_, faulted := mapped.Try(func() {
		for done := false; !done; {
			old = w.atomic.Load()
			done = change(old) == old || w.atomic.CompareAndSwap(old, change(old))
		}
	})
	w.mapping.fence() // the change may announce a write that follows
	if faulted {
		w.mapping.refused = true
		unlockAsFollower(w.mapping.file.Fd()) // or writers would wait for ever for an answer
		return 0, fmt.Errorf("cannot write %s: the disk is full, or the file was cut short", w.mapping.file.Name())
	}
	return old, w.mapping.err
}

// Store is Update with a fixed value.
func (w word[N]) Store(value N) error {
	_, err := w.Update(func(N) N { return value })
	return err
}

// release is for an events chunk that has been read. It frees its disk space if it can.
func (m *mapping) release(c chunk) {
	if m.discard {
		_ = unix.Fallocate(int(m.file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, c.offset, int64(c.size))
	}
	m.reduceBacklog(c)
}

// reduceBacklog takes a chunk out of the backlog that makes writers wait.
func (m *mapping) reduceBacklog(c chunk) {
	if m.isOnlooker {
		return
	}
	_, _ = m.word64(wire.HeaderReleased).Update(func(released uint64) uint64 { return released + uint64(c.size) })
}

func (m *mapping) unmap() {
	for _, segment := range m.segments {
		if segment != nil {
			_ = unix.Munmap(segment)
		}
	}
	m.segments = nil
}
