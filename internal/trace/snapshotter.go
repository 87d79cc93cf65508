package trace

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"os"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/wire"
)

// ErrNoRequest says that a snapshot has a number, but its process has not written the rest of its request yet.
var ErrNoRequest = errors.New("the program has not finished asking for it")

// Snapshotter copies a flight recorder while it is being written. The writers keep each chunk that a snapshot needs
// until it is released, but one that they were still filling may move meanwhile.
type Snapshotter struct {
	mapping // its own, so that it can work beside a Follower

	Prepare func() // if set, adds to the recording what belongs in a snapshot that has been asked for
}

// AllowSnapshots lets the writers ask for so many. It must come before they start.
func (rec *Recording) AllowSnapshots(most uint32) (*Snapshotter, error) {
	s := &Snapshotter{mapping: mapping{file: rec.file}}
	return s, s.word32(wire.HeaderMostSnapshots).Store(most)
}

// Asked returns how many snapshots have been asked for, allowed or not. Their numbers start at 1.
func (s *Snapshotter) Asked() uint64 { return s.word64(wire.HeaderSnapshotsAsked).Load() }

// Release lets the writers overwrite what they have kept for the snapshots up to this one.
func (s *Snapshotter) Release(number uint32) { _ = s.word32(wire.HeaderSnapshotsSaved).Store(number) }

// Close releases all snapshots, for writers that run on.
func (s *Snapshotter) Close() {
	s.Release(math.MaxUint32)
	s.unmap()
}

// Save writes a snapshot to an empty file, as a trace that ends at the moment of its request.
func (s *Snapshotter) Save(number uint32, to *os.File) error {
	chunks, err := s.list()
	if err != nil {
		return err
	}
	own, request, err := s.findRequest(chunks, number)
	if err != nil {
		return err
	}
	if s.Prepare != nil {
		s.Prepare()
	}
	// The list may have been made while the request was on its way.
	if chunks, err = s.list(); err != nil {
		return err
	}
	out := &snapshotFile{file: to, end: wire.BlockSize}
	if err := s.copyTables(out, chunks, own); err != nil {
		return err
	}
	if err := s.copyEvents(out, chunks, request.tick); err != nil {
		return err
	}
	header := make([]byte, wire.BlockSize)
	if _, err := s.file.ReadAt(header, 0); err != nil {
		return err
	}
	return out.finish(header, request.overwritten)
}

// list returns the finished chunks, in the order of the file.
func (s *Snapshotter) list() (chunks []chunk, err error) {
	info, err := s.file.Stat()
	if err != nil {
		return nil, err
	}
	for offset := int64(wire.BlockSize); offset+wire.BlockSize <= info.Size(); {
		c, err := s.head(offset)
		if err != nil {
			return nil, err
		}
		if c.kind != 0 {
			chunks = append(chunks, c)
		}
		offset += int64(max(c.size, wire.BlockSize))
	}
	return chunks, s.err
}

// head gives kind 0 for a chunk that is being written, and size 0 too if none starts there yet.
func (s *Snapshotter) head(offset int64) (chunk, error) {
	kind := s.load32(offset + wire.ChunkKind) // which is written last
	var h [wire.EventsContent]byte
	if _, err := s.file.ReadAt(h[:], offset); err != nil {
		return chunk{}, err
	}
	c := chunkWithHeader(h[:], offset)
	if c.kind != kind {
		c.kind = 0
	}
	if string(h[:len(wire.ChunkMagic)]) != wire.ChunkMagic || c.size%wire.BlockSize != 0 {
		return chunk{}, nil
	}
	if c.used = s.load32(offset + wire.ChunkUsed); c.used < wire.ChunkContent || c.used > min(c.size, maxTableSize) {
		c.kind = 0
	}
	return c, nil
}

func (s *Snapshotter) read(c chunk) ([]byte, error) {
	data := make([]byte, c.used)
	_, err := s.file.ReadAt(data, c.offset)
	return data, err
}

func (s *Snapshotter) findRequest(chunks []chunk, number uint32) (chunk, snapshotRequest, error) {
	for _, c := range chunks {
		if c.kind != wire.KindSnapshot {
			continue
		}
		data, err := s.read(c)
		if request := readSnapshotRequest(cursor.New(data[wire.ChunkContent:])); err != nil || request.number == uint64(number) {
			return c, request, err
		}
	}
	return chunk{}, snapshotRequest{}, ErrNoRequest
}

// copyTables copies all but events, and corrects the offsets by which chunks refer to each other.
func (s *Snapshotter) copyTables(out *snapshotFile, chunks []chunk, request chunk) error {
	moved := map[uint64]uint64{}
	copyChunk := func(c chunk) error {
		data, err := s.read(c)
		if err != nil || c.kind == wire.KindWaits && s.waitsHaveChanged(c, data) {
			return err
		}
		moved[uint64(c.offset)] = uint64(out.end)
		return out.add(relocate(c.kind, data, moved))
	}
	var plans, others []chunk
	for _, c := range chunks {
		switch c.kind {
		case wire.KindEvents, wire.KindSpare, wire.KindSnapshot, wire.KindEnd, wire.KindWatched:
		case wire.KindPlan:
			plans = append(plans, c)
		default:
			others = append(others, c)
		}
	}
	for _, c := range append(append(plans, others...), request) {
		if err := copyChunk(c); err != nil {
			return err
		}
	}
	return nil
}

func relocate(kind uint32, data []byte, moved map[uint64]uint64) []byte {
	content := data[wire.ChunkContent:]
	switch {
	case kind == wire.KindModule && len(content) >= 8:
		binary.LittleEndian.PutUint64(content, moved[u64(content, 0)])
	case kind == wire.KindLocation:
		f := cursor.New(content)
		process, module, rest := f.Uvarint(), f.Uvarint(), f.Rest()
		head := bytes.Clone(data[:wire.ChunkContent])
		return append(binary.AppendUvarint(binary.AppendUvarint(head, process), moved[module]), rest...)
	}
	return data
}

// copyEvents makes two passes. A writer stores a copy of its chunk before it starts that again, so the second finds
// what has moved under the first.
func (s *Snapshotter) copyEvents(out *snapshotFile, chunks []chunk, until uint64) error {
	copied := map[[3]uint32]bool{}
	if err := s.copyNewEvents(out, chunks, until, copied); err != nil {
		return err
	}
	chunks, err := s.list()
	if err != nil {
		return err
	}
	return s.copyNewEvents(out, chunks, until, copied)
}

func (s *Snapshotter) copyNewEvents(out *snapshotFile, chunks []chunk, until uint64, copied map[[3]uint32]bool) error {
	var wanted []chunk
	last := map[[2]uint32]uint32{} // by lane: the sequence number of the chunk that may go on beyond the end
	for _, c := range chunks {
		if lane := [2]uint32{c.process, c.lane}; c.kind == wire.KindEvents && c.tick <= until {
			wanted = append(wanted, c)
			last[lane] = max(last[lane], c.sequence)
		}
	}
	for _, c := range wanted {
		id := [3]uint32{c.process, c.lane, c.sequence}
		if copied[id] {
			continue
		}
		var data []byte
		var err error
		if c.sequence == last[[2]uint32{c.process, c.lane}] {
			data, err = s.readEventsUntil(c, until)
		} else {
			data, err = s.readEvents(c)
		}
		if err == nil && len(data) > wire.EventsContent {
			copied[id] = true
			err = out.add(data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readEvents returns nil if the chunk is no longer there.
func (s *Snapshotter) readEvents(c chunk) ([]byte, error) {
	isSame := func(now chunk) bool {
		now.used = c.used
		return now == c
	}
	before, err := s.head(c.offset)
	if err != nil || !isSame(before) || before.used < wire.EventsContent {
		return nil, err
	}
	data, reading := s.read(before)
	if after, err := s.head(c.offset); err != nil || reading != nil || !isSame(after) {
		return nil, cmp.Or(reading, err)
	}
	return data, nil
}

// readEventsUntil reads until it gets the same twice, since a writer that drops short calls changes its newest events.
func (s *Snapshotter) readEventsUntil(c chunk, until uint64) ([]byte, error) {
	const mostAttempts = 100
	var earlier []byte
	for range mostAttempts {
		data, err := s.readEvents(c)
		if data == nil {
			return nil, err
		}
		events := eventsUntil(data[wire.EventsContent:], c.tick, until)
		if earlier != nil && bytes.Equal(events, earlier) {
			return data[:wire.EventsContent+len(events)], nil
		}
		earlier = events
	}
	return nil, errors.New("the program's events keep changing")
}

// eventsUntil cuts off the events that come after a tick.
func eventsUntil(events []byte, tick, until uint64) []byte {
	kept := 0
	for rest := events; len(rest) >= 2; rest = events[kept:] {
		unit := binary.LittleEndian.Uint16(rest)
		start, size := eventExtent(rest)
		if unit == 0 || size > len(rest) {
			break
		}
		tick += uint64(shortDelta(unit))
		if isOp := unit&(wire.ReturnTag|wire.CallTag) == 0; isOp && unit>>wire.OpShift&wire.OpMask == wire.OpTime {
			tick += cursor.New(rest[start:size]).Uvarint()
		}
		if tick > until {
			break
		}
		kept += size
	}
	return events[:kept]
}

// snapshotFile is a snapshot that is being written.
type snapshotFile struct {
	file   *os.File
	end    int64
	chunks uint64
}

// add appends a chunk, with no more room than its content needs.
func (f *snapshotFile) add(data []byte) error {
	used := len(data)
	data = extend(data, (used+wire.BlockSize-1)/wire.BlockSize*wire.BlockSize)
	binary.LittleEndian.PutUint32(data[wire.ChunkSize:], uint32(len(data)))
	binary.LittleEndian.PutUint32(data[wire.ChunkUsed:], uint32(used))
	_, err := f.file.WriteAt(data, f.end)
	f.end += int64(len(data))
	f.chunks++
	return err
}

// finish turns the recording's header into that of a closed trace.
func (f *snapshotFile) finish(header []byte, overwritten uint64) error {
	binary.LittleEndian.PutUint32(header[wire.HeaderFlags:], u32(header, wire.HeaderFlags)&^wire.FlagOpen|wire.FlagSnapshot)
	binary.LittleEndian.PutUint64(header[wire.HeaderEnd:], uint64(f.end))
	binary.LittleEndian.PutUint64(header[wire.HeaderChunks:], f.chunks)
	binary.LittleEndian.PutUint64(header[wire.HeaderOverwritten:], overwritten)
	clear(header[wire.HeaderFollower:wire.HeaderReleased])
	clear(header[wire.HeaderSnapshotsAsked : wire.HeaderMostSnapshots+4])
	_, err := f.file.WriteAt(header, 0)
	return err
}
