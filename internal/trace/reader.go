package trace

import (
	"cmp"
	"container/heap"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"syscall"
	"time"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// batchSize keeps a batch within the processor's first-level cache.
const batchSize = 384

// Reader yields the events of a trace in order of time.
type Reader struct {
	Trace

	// AnyOrder lets each thread run ahead of the others, which is much faster where they take turns often.
	// Each stack's events stay in order, but call numbers mean nothing.
	AnyOrder bool

	file   io.ReaderAt
	closer io.Closer
	size   int64
	live   *mapping // set while the file may still grow
	clock  clock
	index

	packed    *unpacker // set if the file is a packed trace
	isPacking bool
	isStalled bool        // while packing live: a chunk has moved, so this round cannot go on
	kept      []keptChunk // while packing: the chunks other than events
	renames   []rename    // while packing, and in a packed trace

	ready           laneHeap // lanes that have events, the earliest first
	lanesBeforeMark int      // while live: the lanes that have not reached their mark in this round
	endings         []ending
	batch           []Event
	batchLimit      int    // of a plain trace
	skips           uint64 // the operations so far that changed a call number without an event
	details         []Detail
	values          valueStore
	spare           [][]byte // read buffers of lanes that have run dry
	consumed        int64    // bytes of events read
	err             error
}

func newReader(file io.ReaderAt, size int64) *Reader {
	r := &Reader{
		Trace:      Trace{Functions: []Function{{Symbol: "(unknown)", Name: "(unknown)"}}},
		file:       file,
		size:       size,
		index:      newIndex(),
		batch:      make([]Event, 0, batchSize),
		batchLimit: batchSize,
	}
	r.Waits = &Waits{reader: r}
	return r
}

// readHeader returns the size that the header gives the file.
func (r *Reader) readHeader() (end uint64, err error) {
	h := make([]byte, wire.HeaderSize)
	n, err := r.file.ReadAt(h, 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return 0, err
	case n == 0:
		return 0, errors.New("the file is empty, not a cwrap trace")
	case !strings.HasPrefix(string(h), wire.Magic):
		return 0, errors.New("not a cwrap trace")
	case n < wire.HeaderFollower:
		return 0, fmt.Errorf("the trace is cut short at offset %d, inside its header", n)
	}
	if version := u32(h, wire.HeaderVersion); version != wire.Version {
		return 0, fmt.Errorf("the trace has format version %d, and this cwrap reads versions %d and %d; use the cwrap that recorded it, or a newer one",
			version, wire.Version, framing.Version)
	}
	flags := u32(h, wire.HeaderFlags)
	r.Header = Header{
		NoTime:      flags&wire.FlagNoTime != 0,
		CountsOnly:  flags&wire.FlagCounts != 0,
		Flight:      flags&wire.FlagFlight != 0,
		Stopped:     flags&wire.FlagStopped != 0,
		Filtered:    flags&wire.FlagFiltered != 0,
		Unfinished:  flags&wire.FlagOpen != 0 && (r.live == nil || r.live.refused),
		HasThrows:   flags&wire.FlagThrows != 0,
		EndedEarly:  reasonsOfEarlyEnd(flags),
		ClockReset:  flags&wire.FlagClockReset != 0,
		Catching:    readCatching(h),
		Lost:        u64(h, wire.HeaderLost),
		Overwritten: u64(h, wire.HeaderOverwritten),
		Processor:   cmp.Or(cpu.Of(elf.Machine(u32(h, wire.HeaderMachine))), &cpu.AMD64),
		Started:     time.Unix(0, int64(u64(h, wire.HeaderRealtime))),
	}
	r.lanesMade, r.processesMade = u32(h, wire.HeaderLanes), u32(h, wire.HeaderProcesses)
	r.homeNamespace = u32(h, wire.HeaderNamespace)
	r.Waits.status = WaitStatus{u32(h, wire.HeaderWaits), syscall.Errno(u32(h, wire.HeaderWaits+4))}
	r.Waits.lost = flags&wire.FlagWaitsLost != 0
	r.chunksPromised = u64(h, wire.HeaderChunks)
	r.clock.calibrate(u64(h, wire.HeaderStartTick), u64(h, wire.HeaderTickRate))
	return u64(h, wire.HeaderEnd), nil
}

// Next returns the next events, at least one, or io.EOF after the last. The caller may change the
// slice, and the next call overwrites it. Damage is no error: it is listed in the Trace.
func (r *Reader) Next() ([]Event, error) {
	if r.packed != nil {
		r.packed.fill()
	} else {
		r.merge()
	}
	if r.err != nil {
		return nil, r.err
	}
	if len(r.batch) == 0 {
		return nil, io.EOF
	}
	return r.batch, nil
}

// merge fills the batch. The earliest lane runs until it passes the second earliest.
func (r *Reader) merge() {
	r.batch = r.batch[:0]
	if r.isPacking {
		r.values.recycle()
	}
	r.closeEnded(r.batchLimit)
	for len(r.batch) < r.batchLimit && len(r.ready) > 0 && r.err == nil && (r.live == nil || r.lanesBeforeMark > 0) {
		bound := uint64(math.MaxUint64)
		for _, rival := range r.ready[1:min(3, len(r.ready))] {
			bound = min(bound, rival.next)
		}
		if l := r.ready[0]; r.advance(l, bound) {
			r.ready.sinkFirst()
		} else {
			heap.Pop(&r.ready)
			r.retire(l)
			r.closeEnded(r.batchLimit)
		}
	}
}

// Progress returns the share of the events that has been read, from 0 to 1.
func (r *Reader) Progress() float64 {
	if r.packed != nil {
		return float64(r.packed.next) / float64(max(1, len(r.packed.segments)))
	}
	return min(1, float64(r.consumed)/float64(max(1, r.eventBytes)))
}

// Close closes the file. The Trace stays valid.
func (r *Reader) Close() error {
	if r.packed != nil {
		r.packed.awaitAhead()
	}
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}

// readAt fills data. A file that shrinks while it is read counts as a failure to read it.
func (r *Reader) readAt(data []byte, offset int64) bool {
	n, err := r.file.ReadAt(data, offset)
	if n < len(data) && r.err == nil {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		r.err = fmt.Errorf("reading the trace at offset %d: %w", offset, err)
	}
	return n == len(data)
}
