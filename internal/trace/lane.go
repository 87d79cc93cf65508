package trace

import (
	"cmp"
	"math"
	"slices"

	"cwrap/internal/format/wire"
)

const (
	windowSize = 32 << 10
	// maxEventSize bounds the memory that one message can claim.
	maxEventSize = 64 << 20
)

// position is a place in a lane: a chunk's sequence number, then an offset in that chunk.
type position uint64

const endOfLane position = math.MaxUint64

func at(sequence, offset uint32) position { return position(sequence)<<32 | position(offset) }

// lane reads one sequence of events chunks through a small window.
type lane struct {
	window []byte // read from the file and not yet decoded
	tick   uint64
	next   uint64 // no event of this lane is earlier
	stack  *stack // nil until the chunk's context has been read
	thread uint32

	process  *process
	order    int
	chunks   []chunk // those not opened yet
	current  chunk
	opened   bool
	read     uint32 // the offset in the current chunk at which the window ends
	buffer   []byte
	reused   []chunk // while packing live: the places of chunks that their writer starts again
	previous *stack  // the stack at the end of the last chunk
	idle     bool    // its thread has ended

	// A live lane must be read up to mark in this round, and may be read up to limit.
	mark, limit position
	beforeMark  bool // it has not reached the round's mark yet
}

func (l *lane) sortChunks() {
	slices.SortStableFunc(l.chunks, func(a, b chunk) int { return cmp.Compare(a.sequence, b.sequence) })
	if !l.opened && len(l.chunks) > 0 {
		l.next = l.chunks[0].tick
	}
}

// offset returns the place in the file of the next event.
func (l *lane) offset() int64 { return l.current.offset + int64(l.read) - int64(len(l.window)) }

// advance decodes events up to the tick bound, and reports whether the lane may have more.
func (r *Reader) advance(l *lane, bound uint64) bool {
	// Short calls and returns touch only their own stack. All else waits for its turn.
	callBound := bound
	if r.AnyOrder {
		callBound = math.MaxUint64
	}
	for len(r.batch) < r.batchLimit {
		if l.stack != nil && r.decodeCalls(l, callBound) {
			return true
		}
		if l.tick > bound {
			l.next = l.tick
			return true
		}
		if missing := r.decodeOne(l); missing > 0 && !r.refill(l, missing) {
			return false
		}
		if r.live != nil && r.lanesBeforeMark == 0 {
			break
		}
	}
	l.next = l.tick
	return true
}

// refill makes progress towards a window that is longer by missing bytes. It returns false at the lane's end.
func (r *Reader) refill(l *lane, missing int) bool {
	stop := l.current.used
	if markedHere := l.opened && l.mark < at(l.current.sequence, stop); markedHere {
		stop = uint32(l.mark)
	}
	switch {
	case l.read < stop && int(stop-l.read) >= missing && missing <= maxEventSize:
		return r.readWindow(l, int(min(stop-l.read, uint32(max(missing, windowSize-len(l.window))))))
	case l.read < stop || len(l.window) > 0:
		r.abandonChunk(l, "an event runs past the end of its chunk")
		return true
	case r.live != nil && l.opened && at(l.current.sequence, l.read) >= l.mark:
		return r.passMark(l)
	}
	return r.openChunk(l)
}

func (r *Reader) readWindow(l *lane, more int) bool {
	if n := len(r.spare); l.buffer == nil && n > 0 {
		l.buffer, r.spare = r.spare[n-1], r.spare[:n-1]
	}
	kept := len(l.window)
	l.buffer = extend(l.buffer, kept+more)
	copy(l.buffer, l.window)
	l.window = l.buffer[:kept+more]
	ok := r.readAt(l.window[kept:], l.current.offset+int64(l.read))
	if r.isPacking && r.live != nil && !r.live.stillHolds(l.current) {
		l.window, r.isStalled, r.lanesBeforeMark = l.window[:kept], true, 0
		return false
	}
	l.read += uint32(more)
	r.consumed += int64(more)
	if ok && r.wasReused(l) {
		r.damage(l.current.offset, "the program wrote over these events while they were being read")
		l.window, l.read = nil, l.current.used
		r.loseTrack(l)
	}
	return ok
}

// wasReused checks the chunk just read from, in case the file is still being recorded.
func (r *Reader) wasReused(l *lane) bool {
	if r.live != nil {
		return false
	}
	var h [wire.EventsContent]byte
	if !r.readAt(h[:], l.current.offset) {
		return false
	}
	return u32(h[:], wire.ChunkKind) != wire.KindEvents ||
		u32(h[:], wire.EventsLane) != l.current.lane || u32(h[:], wire.EventsSequence) != l.current.sequence
}

func (r *Reader) openChunk(l *lane) bool {
	if len(l.chunks) == 0 {
		return false
	}
	c := l.chunks[0]
	l.chunks = l.chunks[1:]
	if l.stack != nil {
		l.previous, l.stack = l.stack, nil
	}
	if l.opened {
		if c.sequence != l.current.sequence+1 {
			if !r.Flight && !r.Stopped && r.Damaged == 0 {
				r.damage(c.offset, "the events before this chunk are missing")
			}
			r.loseTrack(l)
		}
		if l.previous == nil {
			l.process.missUntil(c.tick)
		}
		if r.live != nil {
			r.live.release(l.current)
		}
	}
	l.current, l.opened, l.read = c, true, wire.EventsContent
	l.tick = c.tick
	return true
}

// abandonChunk skips the rest of a damaged chunk. The next one starts with a context, so reading goes on there.
func (r *Reader) abandonChunk(l *lane, reason string) {
	if !r.isCut(l.current) {
		r.damage(l.offset(), reason)
	}
	l.window, l.read = nil, l.current.used
	r.loseTrack(l)
}

// loseTrack closes the calls of a lane whose next events are missing.
func (r *Reader) loseTrack(l *lane) {
	l.process.uncertain = true
	if s := cmp.Or(l.stack, l.previous); s != nil {
		r.forget(s, l.thread, l.tick)
	}
	l.stack, l.previous = nil, nil
}

// retire is called when a lane has run dry, for good or for this round.
func (r *Reader) retire(l *lane) {
	if l.buffer != nil && len(l.window) == 0 {
		r.spare = append(r.spare, l.buffer)
		l.buffer, l.window = nil, nil
	}
	l.next = l.tick
	p := l.process
	p.lastTick = max(p.lastTick, l.tick)
	r.clock.latest = max(r.clock.latest, l.tick)
	if r.live != nil {
		return
	}
	if !l.idle && (r.Damaged > 0 || r.Stopped) {
		p.uncertain = true
	}
	p.lanes--
	if p.lanes == 0 {
		r.endProcess(p)
	}
	if len(r.ready) == 0 && r.program != nil {
		// Where events are missing, the calls may have returned among them.
		if r.watchedFor > 0 && !r.NoTime && !r.Stopped && r.EndedEarly == nil && r.Damaged == 0 {
			r.program.lastTick = max(r.program.lastTick, r.clock.tick(r.watchedFor))
		}
		r.closeProcess(r.program)
	}
}
