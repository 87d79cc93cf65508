package trace

import (
	"cmp"
	"sort"
	"time"

	"cwrap/internal/format/framing"
)

// A packed trace can be read from the start of any segment. A recorded one has no segments, and is read from its start.

// IsPacked reports whether the trace is packed. Its threads and stacks are then known from the start.
func (r *Reader) IsPacked() bool { return r.packed != nil }

// Segments returns the number of segments.
func (r *Reader) Segments() int {
	if r.packed == nil {
		return 0
	}
	return len(r.packed.segments)
}

// SegmentEnd returns the latest time of any event up to the end of a segment.
func (r *Reader) SegmentEnd(index int) time.Duration {
	return r.clock.elapsed(int64(r.packed.segments[index].checkpoint.Key))
}

// SegmentAt returns the first segment that has an event at or after a time, or else the last.
func (r *Reader) SegmentAt(at time.Duration) int {
	return sort.Search(max(0, r.Segments()-1), func(i int) bool { return r.SegmentEnd(i) >= at })
}

// Summary reads a segment's checkpoint. It returns nil if that is damaged, which is then listed in the Trace.
func (r *Reader) Summary(index int) *Summary {
	u := r.packed
	h := u.segments[index].checkpoint
	sections, err := u.summaries.Read(u.file, h)
	var s *Summary
	if err == nil && len(sections) >= 2 {
		s = r.readSummary(sections[0], sections[1])
	}
	if s == nil {
		u.noteDamage(h, cmp.Or(err, framing.ErrMalformed))
	}
	return s
}

// StartFor returns the latest segment, up to the given one, at which reading can start.
func (r *Reader) StartFor(index int) int {
	for ; index > 0; index-- {
		if s := r.Summary(index); s != nil && !s.IsContinued {
			break
		}
	}
	return index
}

// ReadRange makes Next give the segments in [from, to), where from is one that StartFor has returned. It first gives the Enters
// of the calls that are open there, as they were given when reading from the start. The calls that are open at the end get
// no Exit, unless that is the end of the trace. It may be called again.
func (r *Reader) ReadRange(from, to int) {
	u := r.packed
	u.awaitAhead()
	clear(u.stacks)
	u.next, u.end, u.codes, u.carried = from, to, nil, nil
	u.isFollowing, u.isLost, u.isAbandoning = false, false, false
	u.readsOn = to == len(u.segments) // whoever reads a part has other cores busy with other parts
}

// IsCarried reports whether the events that Next gave last are the Enters from before a range.
func (r *Reader) IsCarried() bool { return r.packed != nil && r.packed.isCarried }

// SkipTo passes over most of the events before a time, as far as the trace allows. It is for before the first call of Next.
func (r *Reader) SkipTo(at time.Duration) {
	if r.Segments() == 0 {
		return
	}
	index := r.SegmentAt(at)
	if s := r.Summary(index); index > 0 && (s == nil || s.Start >= at) {
		index-- // for the last event before it
	}
	r.SkipToSegment(index)
}

// SkipToSegment makes Next start at a segment, or at the latest before it where it can.
func (r *Reader) SkipToSegment(index int) { r.ReadRange(r.StartFor(index), r.Segments()) }

// UseLastNames gives the threads of a packed trace the names that they end with.
func (r *Reader) UseLastNames() {
	for _, n := range r.renames {
		r.Threads[n.thread].Name = n.name
	}
	if r.packed != nil {
		r.packed.renamed = len(r.renames)
	}
}
