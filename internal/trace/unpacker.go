package trace

import (
	"fmt"
	"math"

	"cwrap/internal/format/framing"
)

// unpacker leads a Reader from one segment of a packed trace to the next, and across those that are damaged.
type unpacker struct {
	segmentReader
	file     framing.File
	segments []segment
	spares   []framing.Head // second copies, which are checked when the end is reached
	numbers  []framing.Head // of the groups

	next, end    int  // the segments that are still to be read
	isFollowing  bool // the open calls are those at the start of the next
	isLost       bool // events have been missed since they were last known
	isAbandoning bool
	carried      []Event // the Enters that are still to be given before a segment's own events
	isCarried    bool    // the last batch was of those
	position     uint64  // the number of events before the next
	renamed      int     // how many of the Reader's renames have been applied

	loaders   [2]loader // one for the segment at hand, and one for the next
	ahead     chan loaded
	readsOn   bool // the next segment is loaded on another core
	summaries framing.Expander
}

type segment struct{ checkpoint, events framing.Head }

type loader struct{ checkpoint, events framing.Expander }

type loaded struct {
	index              int
	checkpoint, events [][]byte
	damaged            framing.Head
	err                error
}

func (u *unpacker) noteDamage(h framing.Head, err error) {
	if r := u.reader; framing.IsDamage(err) {
		r.damage(h.Offset, "a part "+err.Error())
	} else if r.err == nil {
		r.err = fmt.Errorf("reading the trace at offset %d: %w", h.Offset, err)
	}
}

func (u *unpacker) load(index int) loaded {
	s, memory, l := u.segments[index], &u.loaders[index%2], loaded{index: index}
	if l.checkpoint, l.err = memory.checkpoint.Read(u.file, s.checkpoint); l.err != nil {
		l.damaged = s.checkpoint
		return l
	}
	l.events, l.err = memory.events.Read(u.file, s.events)
	if l.err == nil && (len(l.checkpoint) < 2 || len(l.events) < 3) {
		l.err = framing.ErrMalformed
	}
	l.damaged = s.events
	return l
}

// awaitAhead returns the segment that has been loaded meanwhile, whose index is -1 if there is none.
func (u *unpacker) awaitAhead() loaded {
	if u.ahead == nil {
		return loaded{index: -1}
	}
	l := <-u.ahead
	u.ahead = nil
	return l
}

// take returns the next segment, and has another core load the one after it.
func (u *unpacker) take() loaded {
	l := u.awaitAhead()
	if l.index != u.next {
		l = u.load(u.next)
	}
	u.next++
	if following := u.next; u.readsOn && following < u.end {
		ahead := make(chan loaded, 1)
		u.ahead = ahead
		go func() { ahead <- u.load(following) }()
	}
	return l
}

// fill gives the reader its next batch, which is empty at the end.
func (u *unpacker) fill() {
	r := u.reader
	r.batch, u.isCarried = r.batch[:0], false
	for len(r.batch) == 0 && r.err == nil {
		switch {
		case u.isAbandoning:
			u.isAbandoning = !u.abandon()
		case len(u.carried) > 0:
			count := min(batchSize, len(u.carried))
			for _, enter := range u.carried[:count] {
				u.open(enter)
			}
			u.carried, u.isCarried = u.carried[count:], !u.isLost
		case len(u.codes) > 0:
			u.isLost = false
			if !u.decode() {
				u.lose(u.segments[u.next-1].events, framing.ErrMalformed)
			}
			u.position += uint64(len(r.batch))
		case u.next < u.end:
			u.beginSegment()
		case u.end == len(u.segments) && u.isFollowing:
			u.isFollowing, u.isAbandoning = false, true // which finds open calls only if the end is missing
			u.position = math.MaxUint64
		default:
			u.checkSpares()
			u.applyRenames()
			return
		}
	}
	u.applyRenames()
}

func (u *unpacker) lose(h framing.Head, err error) {
	u.noteDamage(h, err)
	u.isFollowing, u.isLost, u.isAbandoning, u.codes = false, true, true, nil
}

func (u *unpacker) beginSegment() {
	follows := u.next == 0 || u.segments[u.next].events.Number == u.segments[u.next-1].events.Number+1
	if u.isFollowing && !follows {
		u.lose(u.segments[u.next].checkpoint, errMissingBefore)
		return
	}
	l := u.take()
	if l.err != nil {
		u.lose(l.damaged, l.err)
		return
	}
	s := u.reader.readSummary(l.checkpoint[0], l.checkpoint[1])
	switch {
	case s == nil:
		u.lose(u.segments[l.index].checkpoint, framing.ErrMalformed)
		return
	case u.isFollowing: // its open calls are known already
	case s.IsContinued:
		return // its calls cannot be told without those around them
	default:
		u.isLost = u.isLost || l.index == 0 && s.FirstEvent > 0
		u.carried, u.isFollowing = s.Open, true
		for i := 0; u.isLost && i < len(u.carried); i++ {
			u.carried[i].Time, u.carried[i].Flags = s.Start, NoStart
		}
	}
	u.begin(s, l.events[0], l.events[1], l.events[2])
	u.position = s.FirstEvent
}

var errMissingBefore = fmt.Errorf("before this one is missing, or %w", framing.ErrDamaged)

func (u *unpacker) applyRenames() {
	r := u.reader
	for ; u.renamed < len(r.renames) && r.renames[u.renamed].event < u.position; u.renamed++ {
		r.Threads[r.renames[u.renamed].thread].Name = r.renames[u.renamed].name
	}
}

func (u *unpacker) checkSpares() {
	if u.end < len(u.segments) {
		return
	}
	var buffer []byte
	for _, h := range u.spares {
		var err error
		if buffer, err = u.file.Content(h, buffer); err != nil {
			u.noteDamage(h, err)
		}
	}
	u.spares = nil
}
