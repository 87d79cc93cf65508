package trace

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
)

// RecordingOptions say what the creator of a trace file wants of its writers.
type RecordingOptions struct {
	// Follow says that a Follower will read the events, so writers must not run too far ahead of it.
	Follow bool
	// Lockstep makes writers wait for the Follower after each event, while events are few.
	Lockstep bool
	// Discard frees the disk space of events that the Follower has read.
	Discard bool
	// Watched makes writers stop when this process is gone. The other options imply it.
	Watched bool
	// Plan, if set, is asked which values to capture in each new module, while the module's process waits.
	// It returns the content of a plan chunk, or nil. A Follower must be running.
	Plan func(*Trace, *Module) []byte
	// Match, if set, is asked likewise which functions the patterns with details mean.
	Match func(*Trace) []Match
	// Locate, if set, is asked before Plan for the path by which a module of that process is known here,
	// and whether the path will outlast the recording.
	Locate func(pid int, m *Module) (path string, lasts bool)
	// Namespace is the pid namespace of the pids that AddEnd and AddWatched get, or 0.
	Namespace uint32
	// Foreign says that this process is not in it. Runtimes of earlier releases would take it to be gone.
	Foreign bool
}

// Recording is a trace file that cwrap has made for a program to write.
type Recording struct {
	mapping
	options    RecordingOptions
	isFinished bool
}

// NewRecording writes a header to an empty file that is open for reading and writing, and takes the file over.
func NewRecording(file *os.File, options RecordingOptions) (*Recording, error) {
	var wants uint32
	for want, wanted := range map[uint32]bool{
		wire.WantBackPressure: options.Follow, wire.WantLockstep: options.Lockstep, wire.WantPlans: options.Plan != nil,
		wire.WantMatches: options.Match != nil,
	} {
		if wanted {
			wants |= want
		}
	}
	h := make([]byte, wire.BlockSize)
	copy(h, wire.Magic)
	binary.LittleEndian.PutUint32(h[wire.HeaderVersion:], wire.Version)
	binary.LittleEndian.PutUint32(h[wire.HeaderFlags:], wire.FlagOpen|wire.FlagReadsSkipped)
	binary.LittleEndian.PutUint64(h[wire.HeaderEnd:], wire.BlockSize)
	binary.LittleEndian.PutUint32(h[wire.HeaderNamespace:], options.Namespace)
	if wants != 0 || options.Watched {
		if !options.Foreign {
			binary.LittleEndian.PutUint32(h[wire.HeaderFollower:], uint32(os.Getpid()))
		}
		if lockAsFollower(file.Fd()) {
			binary.LittleEndian.PutUint32(h[wire.HeaderLocks:], 1)
		}
		binary.LittleEndian.PutUint32(h[wire.HeaderWants:], wants)
	}
	if _, err := file.WriteAt(h, 0); err != nil {
		return nil, err
	}
	rec := &Recording{mapping: mapping{file: file, discard: options.Discard}, options: options}
	rec.address(0) // fails now, on a file system that cannot map files
	return rec, rec.err
}

// Traced reports whether any instrumented process has opened the recording, or may have.
func (rec *Recording) Traced() bool { return rec.load32(wire.HeaderProcesses) > 0 || rec.err != nil }

// AddEnd records how the program ended.
func (rec *Recording) AddEnd(end End) error {
	var content []byte
	for _, field := range []int{end.PID, end.Status, end.Signal} {
		content = binary.AppendUvarint(content, uint64(field))
	}
	_, err := rec.addChunk(wire.KindEnd, content)
	return err
}

// Age returns the time since the first process began to record.
func (rec *Recording) Age() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // this clock always exists
	return time.Duration(now.Nano() - int64(rec.word64(wire.HeaderMonotonic).Load()))
}

// AddWatched records that a process was traced up to that age, so that its open calls lasted until then.
func (rec *Recording) AddWatched(pid int, age time.Duration) error {
	_, err := rec.addChunk(wire.KindWatched, binary.AppendUvarint(binary.AppendUvarint(nil, uint64(pid)), uint64(max(age, 0))))
	return err
}

// AddOpenCalls stores the content of an open calls chunk, and returns the chunk's offset.
func (rec *Recording) AddOpenCalls(content []byte) (offset int64, err error) {
	return rec.addChunk(wire.KindOpenCalls, content)
}

func (rec *Recording) addChunk(kind uint32, content []byte) (offset int64, err error) {
	used := wire.ChunkContent + len(content)
	if used > maxTableSize {
		return 0, fmt.Errorf("a chunk of %d bytes is too large for a trace", used)
	}
	c := make([]byte, (used+wire.BlockSize-1)/wire.BlockSize*wire.BlockSize)
	copy(c, wire.ChunkMagic)
	binary.LittleEndian.PutUint32(c[wire.ChunkSize:], uint32(len(c)))
	binary.LittleEndian.PutUint32(c[wire.ChunkUsed:], uint32(used))
	copy(c[wire.ChunkContent:], content)
	size := uint64(len(c))
	start, err := rec.word64(wire.HeaderEnd).Update(func(end uint64) uint64 { return end + size })
	if err != nil {
		return 0, err
	}
	if _, err := rec.file.WriteAt(c, int64(start)); err != nil {
		rec.giveBack(start, size)
		return 0, err
	}
	return int64(start), rec.word32(int64(start) + wire.ChunkKind).Store(kind)
}

// giveBack undoes the last claim, which would make the file look cut short.
func (rec *Recording) giveBack(start, size uint64) {
	_, _ = rec.word64(wire.HeaderEnd).Update(func(end uint64) uint64 {
		if end == start+size {
			return start
		}
		return end
	})
}

// Finish lets go of writers that are still running, and says in the file that cwrap has no more to add.
func (rec *Recording) Finish() {
	rec.releaseWriters()
	if !rec.discard && !rec.isFinished {
		rec.markFinished()
	}
	rec.isFinished = true
}

// Pack writes a finished recording as a packed trace.
func (rec *Recording) Pack(out io.Writer, progress func(*Reader)) error {
	_, err := Pack(rec.file, out, progress)
	return err
}

// Close finishes the recording, and closes the file.
func (rec *Recording) Close() error {
	rec.Finish()
	rec.unmap()
	return rec.file.Close()
}

// markFinished notes how many chunks the file has, so that readers miss any that it loses later. Where the disk has
// refused a store, the writers may have been unable to note a loss, so the file stays marked as open.
func (rec *Recording) markFinished() {
	r, err := rec.Index()
	if err == nil && rec.word64(wire.HeaderChunks).Store(r.chunksFound) == nil && !rec.refused {
		_, _ = rec.word32(wire.HeaderFlags).Update(func(flags uint32) uint32 { return flags &^ wire.FlagOpen })
	}
}

func (rec *Recording) releaseWriters() {
	_ = rec.word32(wire.HeaderWants).Store(0)
	rec.serve(rec.load32(wire.HeaderRequests))
}

// Index opens what has been recorded so far as a stored trace.
func (rec *Recording) Index() (*Reader, error) {
	r, err := openFile(rec.file)
	if err == nil {
		r.Unfinished = rec.refused
	}
	return r, err
}

// Size returns the file's size, or 0 if that is unknown.
func (rec *Recording) Size() int64 {
	info, err := rec.file.Stat()
	if err != nil {
		return 0
	}
	return info.Size()
}

const (
	futexWait = 0
	futexWake = 1
	// pollInterval is how long events that come with no request can wait to be read.
	pollInterval = 10 * time.Millisecond
)

func (rec *Recording) serve(requests uint32) {
	if served, err := rec.word32(wire.HeaderServed).Update(func(uint32) uint32 { return requests }); err == nil && served != requests {
		_, _, _ = unix.Syscall(unix.SYS_FUTEX, uintptr(rec.address(wire.HeaderServed)), futexWake, math.MaxInt32)
	}
}

func (rec *Recording) awaitRequest(seen uint32) {
	timeout := unix.NsecToTimespec(int64(pollInterval))
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(rec.address(wire.HeaderRequests)), futexWait, uintptr(seen),
		uintptr(unsafe.Pointer(&timeout)), 0, 0)
}

// Chown gives the file to the user whose process is going to write it.
func (rec *Recording) Chown(uid int) error { return rec.file.Chown(uid, -1) }
