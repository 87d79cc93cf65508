package trace

import (
	"slices"

	"cwrap/internal/format/wire"
)

// A busy writer that no follower holds back stores a copy of its chunk when that is full, and starts it again with the next
// sequence number. So the packer, which must not slow it, may find a chunk changed at any time. The copy is then in the
// file, at a higher offset.

// reread returns a chunk as it is now. It fails in the moment in which the writer starts it again.
func (f *Follower) reread(c chunk) (now chunk, ok bool) {
	identity := func() [2]uint32 {
		return [2]uint32{f.live.load32(c.offset + wire.ChunkKind), f.live.load32(c.offset + wire.EventsSequence)}
	}
	before := identity()
	c.sequence, c.used, c.tick = before[1], min(f.live.load32(c.offset+wire.ChunkUsed), c.size), f.live.word64(c.offset+wire.EventsTick).Load()
	return c, before[0] == wire.KindEvents && identity() == before && c.used >= wire.EventsContent
}

// stillHolds reports whether a chunk's place has held it all the while.
func (m *mapping) stillHolds(c chunk) bool {
	return m.load32(c.offset+wire.ChunkKind) == wire.KindEvents && m.load32(c.offset+wire.EventsSequence) == c.sequence
}

// findMovedChunks stalls the round unless it gets a view of all lanes in which nothing is missing.
func (f *Follower) findMovedChunks() {
	const tries = 8
	for range tries {
		isWhole := true
		for _, l := range f.lanes {
			isWhole = f.followReuse(l) && isWhole
		}
		if isWhole {
			return
		}
		f.indexNewChunks()
	}
	f.isStalled = true
}

// followReuse brings a lane's chunks up to date. It reports false if one has changed, and its copy has not been found yet.
func (f *Follower) followReuse(l *lane) bool {
	isWhole, knownReused := true, len(l.reused)
	for _, own := range l.reused {
		now, ok := f.reread(own)
		if ok {
			l.chunks = append(l.chunks, now)
		}
		isWhole = isWhole && ok
	}
	l.sortChunks()
	l.dropDuplicates()
	// From the end, since a chunk is complete only once its successor exists.
	for i := len(l.chunks) - 1; i >= 0; i-- {
		if !f.refresh(l, &l.chunks[i]) {
			l.chunks, isWhole = slices.Delete(l.chunks, i, i+1), false
		}
	}
	first := uint32(0)
	if l.opened {
		isWhole, first = f.refresh(l, &l.current) && isWhole, l.current.sequence+1
	}
	// A place that has only now been found to be reused holds a later chunk, which has not been looked at yet.
	isWhole = isWhole && len(l.reused) == knownReused
	return isWhole && (len(l.chunks) == 0 || l.chunks[len(l.chunks)-1].sequence == first+uint32(len(l.chunks)-1))
}

// refresh reports whether the chunk is still what it was.
func (f *Follower) refresh(l *lane, c *chunk) bool {
	now, ok := f.reread(*c)
	if !ok || now.sequence != c.sequence {
		l.noteReused(*c)
		return false
	}
	*c = now
	return true
}

func (l *lane) noteReused(c chunk) {
	if !slices.ContainsFunc(l.reused, func(own chunk) bool { return own.offset == c.offset }) {
		l.reused = append(l.reused, c)
	}
}

// dropDuplicates keeps the copy where there is one. The chunks are sorted.
func (l *lane) dropDuplicates() {
	kept := l.chunks[:0]
	for _, c := range l.chunks {
		last := &l.current
		if len(kept) > 0 {
			last = &kept[len(kept)-1]
		} else if !l.opened {
			last = nil
		}
		switch {
		case last == nil || c.sequence > last.sequence:
			kept = append(kept, c)
		case c.sequence < last.sequence || c.offset == last.offset: // it has been read, or is listed already
		case c.offset > last.offset:
			l.noteReused(*last)
			*last = c
		default:
			l.noteReused(c)
		}
	}
	l.chunks = kept
}
