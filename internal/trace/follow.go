package trace

import (
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"io"

	"cwrap/internal/format/wire"
)

// A live trace is read in rounds. Each round looks twice at how far every lane has been written: the
// first look sets its mark and the second its limit. The round merges lanes up to their limits, and ends
// when all have passed their marks. Whatever led to an event before a mark was written before the second
// look, so a fiber that moves between threads is never seen waking before it has gone to sleep.

// ErrIdle is what Follower.Next returns when it has handed out all that has been written so far.
var ErrIdle = errors.New("no new events yet")

// Follower reads a Recording while it grows.
type Follower struct {
	*Reader
	recording *Recording
	scanned   int64
	holes     []span // claimed by writers that have not finished a chunk there
	requests  uint32 // as it stood when this round began
	inRound   bool
	planned   map[string]int64 // the offset of each plan written: processes that load the same module share it
}

// Follow starts reading the recording. Only one Follower can read it.
func (rec *Recording) Follow() *Follower {
	r := newReader(rec.file, wire.BlockSize)
	r.live = &rec.mapping
	return &Follower{Reader: r, recording: rec, scanned: wire.BlockSize, planned: map[string]int64{}}
}

// Next is like Reader.Next, but returns ErrIdle after each round. The caller then puts out what it has,
// and calls Wait, or Finish if the writers are gone.
func (f *Follower) Next() ([]Event, error) {
	if f.live == nil {
		return f.Reader.Next()
	}
	if !f.inRound {
		f.startRound()
	}
	events, err := f.Reader.Next()
	if errors.Is(err, io.EOF) {
		f.inRound = false
		return nil, ErrIdle
	}
	return events, err
}

// Wait tells the writers that all they asked for before this round has been dealt with. Unless the round
// found work, it then sleeps until the next request, or for a moment.
func (f *Follower) Wait() {
	f.recording.serve(f.requests)
	if f.consumed < windowSize {
		f.recording.awaitRequest(f.requests)
	}
	f.consumed = 0
}

// Finish ends the following: Next goes on to the end of the file as it is now, closing the open calls.
func (f *Follower) Finish() {
	if f.live == nil {
		return
	}
	f.readLimits()
	f.indexNewChunks()
	f.live = nil
	f.finishIndex()
}

// Abandon tells the writers not to wait for this follower any more.
func (f *Follower) Abandon() { f.recording.releaseWriters() }

// ServePlans answers requests for plans, without reading events, until done is closed.
func (f *Follower) ServePlans(done <-chan struct{}) error {
	defer f.Abandon()
	return f.ServePlansUntil(done)
}

// ServePlansUntil is ServePlans for a follower that goes on afterwards.
func (f *Follower) ServePlansUntil(done <-chan struct{}) error {
	for f.err == nil {
		select {
		case <-done:
			return nil
		default:
			f.requests = f.live.load32(wire.HeaderRequests)
			f.indexNewChunks()
			f.Wait()
		}
	}
	return f.err
}

func (f *Follower) startRound() {
	f.inRound, f.isStalled = true, false
	f.requests = f.live.load32(wire.HeaderRequests)
	f.readLimits()
	for _, l := range f.lanes {
		l.mark = l.limit
	}
	f.readLimits()
	f.indexNewChunks() // the modules of functions that those events call
	f.ready, f.lanesBeforeMark = f.ready[:0], 0
	if f.isStalled {
		return
	}
	for _, l := range f.lanes {
		here := at(l.current.sequence, l.read-uint32(len(l.window)))
		l.beforeMark = here < l.mark
		if l.beforeMark {
			f.lanesBeforeMark++
		} else {
			l.mark = l.limit
		}
		if here < l.limit {
			f.ready = append(f.ready, l)
		}
	}
	heap.Init(&f.ready)
}

// passMark is called when a live lane has been read up to its mark. It reports whether the lane has more.
func (r *Reader) passMark(l *lane) bool {
	if l.beforeMark {
		l.beforeMark = false
		r.lanesBeforeMark--
	}
	more := l.mark < l.limit
	l.mark = l.limit
	return more
}

// readLimits sets each lane's limit to where its writer is. A chunk is complete once its successor exists.
func (f *Follower) readLimits() {
	f.indexNewChunks()
	if f.isPacking {
		f.findMovedChunks()
	}
	for _, l := range f.lanes {
		l.sortChunks()
		expected := uint32(0)
		if l.opened {
			l.current.used = f.used(l.current)
			l.limit = at(l.current.sequence, l.current.used)
			expected = l.current.sequence + 1
		}
		for i := range l.chunks {
			c := &l.chunks[i]
			c.used = f.used(*c)
			if c.sequence == expected {
				l.limit = at(c.sequence, c.used)
				expected = expected + 1
			}
		}
	}
}

func (f *Follower) used(c chunk) uint32 {
	if f.isPacking {
		return c.used // by now its place may hold another
	}
	return min(max(c.used, f.live.load32(c.offset+wire.ChunkUsed)), c.size)
}

// indexNewChunks indexes the chunks that have been finished since the last time.
func (f *Follower) indexNewChunks() {
	end := int64(f.live.word64(wire.HeaderEnd).Load())
	if end > f.size {
		info, err := f.recording.file.Stat()
		f.err = errors.Join(f.err, err)
		if err != nil {
			return
		}
		f.size = info.Size()
	}
	end = min(end, f.size) / wire.BlockSize * wire.BlockSize
	var holes []span
	for _, s := range append(f.holes, span{f.scanned, end}) {
		s.from = max(s.from, f.resume)
		holes = append(holes, f.scan(s)...)
	}
	f.holes = holes
	f.scanned = max(f.scanned, end, f.resume)
	f.resume = 0
	_, err := f.readHeader()
	f.err = cmp.Or(f.live.err, f.err, err, f.plan())
}

func (f *Follower) plan() error {
	modules := f.modules
	f.modules = nil
	if f.isPacking {
		return nil // another follower does this
	}
	for _, m := range modules {
		if err := f.tellMatches(m); err != nil {
			return err
		}
	}
	if f.recording.options.Plan == nil {
		return nil
	}
	for _, m := range modules {
		if err := f.locate(m); err != nil {
			return err
		}
		m.Plan = f.recording.options.Plan(&f.Trace, m)
		if m.Plan == nil {
			continue
		}
		offset, written := f.planned[string(m.Plan)]
		if !written {
			var err error
			if offset, err = f.recording.addChunk(wire.KindPlan, m.Plan); err != nil {
				return err
			}
			f.planned[string(m.Plan)] = offset
		}
		if err := f.live.word64(m.chunk + wire.ChunkContent).Store(uint64(offset)); err != nil {
			return err
		}
	}
	return nil
}

// locate corrects a module's path while its process waits, and in the file too if the path will last.
func (f *Follower) locate(m *Module) error {
	pid := f.recording.pidOfWriter(m.process)
	if pid <= 0 || f.recording.options.Locate == nil {
		return nil
	}
	path, lasts := f.recording.options.Locate(pid, m)
	if path == m.Path {
		return nil
	}
	if !lasts {
		m.RecordedPath, m.Path = cmp.Or(m.Path, "a module"), path
		return nil
	}
	m.Path = path
	var content []byte
	for _, field := range []uint64{uint64(m.process), uint64(m.chunk), uint64(len(path))} {
		content = binary.AppendUvarint(content, field)
	}
	_, err := f.recording.addChunk(wire.KindLocation, append(content, path...))
	return err
}
