package trace

import (
	"maps"
	"slices"

	"cwrap/internal/format/wire"
)

// A stretch of zeros is either a chunk that a writer had claimed when it died, which loses nothing, or chunks that a
// power cut or an unfinished copy has taken. The second shows in a stretch that no writer can have left, in the
// number of chunks that the header promises, or in the numbers of a lane's chunks.

// census is what the index notes for that.
type census struct {
	chunksPromised uint64 // by the header
	chunksFound    uint64
	processesMade  uint32                      // by the header
	lastChunk      map[uint32]int64            // by process: an offset
	sequences      map[[2]uint32]sequenceRange // by process and lane
	unfinishedEnd  int64                       // where the last unfinished chunk would have ended
}

type sequenceRange struct {
	first, last uint32
	stored      uint32 // one more than the highest number of a chunk with events
}

func (s *census) note(c chunk) {
	s.chunksFound++
	if c.process != 0 {
		s.lastChunk[c.process] = c.offset
	}
	if c.kind != wire.KindEvents {
		return
	}
	id := [2]uint32{c.process, c.lane}
	known, isKnown := s.sequences[id]
	if !isKnown || c.sequence < known.first {
		known.first = c.sequence
	}
	known.last = max(known.last, c.sequence)
	if c.used > wire.EventsContent {
		known.stored = max(known.stored, c.sequence+1)
	}
	s.sequences[id] = known
}

// noteUnfinished counts the chunk, since it may be a finished one that its writer was using again.
func (s *census) noteUnfinished(c chunk) {
	s.chunksFound++
	s.unfinishedEnd = c.offset + int64(min(c.size, wire.LargestEventsChunk))
}

// findMissing reports the chunks that a stored file has lost, given the size that its header gives it and the
// stretches where no chunk starts.
func (r *Reader) findMissing(end uint64, holes []span) {
	diedWriting := end == uint64(r.unfinishedEnd)
	if r.size < wire.BlockSize || end > uint64(r.size) && !r.Stopped && !diedWriting {
		r.damage(r.size, cutShort)
	}
	if r.Damaged > 0 {
		return
	}
	lastChunks := slices.Sorted(maps.Values(r.lastChunk))
	for _, hole := range holes {
		if !r.couldBeClaimed(hole, lastChunks) {
			r.damage(hole.from, zeroed)
		}
	}
	if r.Damaged > 0 || r.chunksFound >= r.chunksPromised && !r.lacksEndOfLane() {
		return
	}
	for _, hole := range holes {
		r.damage(hole.from, zeroed)
	}
	if len(holes) == 0 {
		r.damage(r.size, cutShort)
	}
}

const (
	cutShort = "the file is cut short"
	zeroed   = "zeros where events should be"
)

// couldBeClaimed reports whether writers that died can have left a hole. A process claims one chunk at a time, so it
// has none after the one that it did not finish.
func (r *Reader) couldBeClaimed(hole span, lastChunks []int64) bool {
	if r.Stopped {
		return true
	}
	earlier, _ := slices.BinarySearch(lastChunks, hole.from)
	candidates := int64(r.processesMade) - int64(len(lastChunks)-earlier)
	return hole.to-hole.from <= candidates*wire.LargestEventsChunk
}

// lacksEndOfLane reports whether a lane's first or last chunks are missing. A busy writer's own chunk is early in the
// file, and has the number that follows its last copy. Decoding finds those that are missing in between.
func (r *Reader) lacksEndOfLane() bool {
	for _, s := range r.sequences {
		if s.first > 0 || s.last > s.stored {
			return !r.Flight && !r.Stopped
		}
	}
	return false
}
