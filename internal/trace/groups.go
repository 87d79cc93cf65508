package trace

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/framing"
)

// Each full group of segments has a frame with the range of each function's call numbers, so that a search for a call
// need not read every checkpoint.
const groupSize = 64

type numberRange struct{ lowest, highest uint64 }

// groupNumbers holds the ranges of the group that is being written, by function.
type groupNumbers struct{ ranges map[uint32]numberRange }

// add takes a segment's slots. It returns the content of a frame if that segment ends a group.
func (g *groupNumbers) add(slots []slot, segment uint32) (content []byte) {
	if g.ranges == nil {
		g.ranges = map[uint32]numberRange{}
	}
	for _, s := range slots {
		if known := g.ranges[s.Func]; s.Lowest != 0 {
			g.ranges[s.Func] = numberRange{min(cmp.Or(known.lowest, s.Lowest), s.Lowest), max(known.highest, s.Highest)}
		}
	}
	if (segment+1)%groupSize != 0 {
		return nil
	}
	content = appendNumbers(nil, uint64(len(g.ranges)))
	for _, function := range slices.Sorted(maps.Keys(g.ranges)) {
		r := g.ranges[function]
		content = appendNumbers(content, uint64(function), r.lowest, r.highest-r.lowest)
	}
	clear(g.ranges)
	return content
}

// groupMayHold is false only if the group is known to lack the call.
func (u *unpacker) groupMayHold(group, function uint32, number uint64) bool {
	at := slices.IndexFunc(u.numbers, func(h framing.Head) bool { return h.Number == group })
	if at < 0 {
		return true
	}
	sections, err := u.summaries.Read(u.file, u.numbers[at])
	if err != nil || len(sections) == 0 {
		u.noteDamage(u.numbers[at], cmp.Or(err, framing.ErrMalformed))
		return true
	}
	f := cursor.New(sections[0])
	for range readCount(f, 3) {
		if id, lowest, span := f.Uvarint(), f.Uvarint(), f.Uvarint(); id == uint64(function) {
			return f.Failed() || number-lowest <= span
		}
	}
	return f.Failed()
}

// SegmentsWithCall gives the segments in which the call of a function with some number may begin.
func (r *Reader) SegmentsWithCall(function uint32, number uint64) iter.Seq[int] {
	holds := func(c Called) bool { return c.Func == function && c.MayHave(number) }
	return func(yield func(int) bool) {
		group, mayHold := uint32(0), false
		for index := range r.Segments() {
			if own := r.packed.segments[index].events.Number / groupSize; index == 0 || own != group {
				group, mayHold = own, r.packed.groupMayHold(own, function, number)
			}
			if !mayHold {
				continue
			}
			if s := r.Summary(index); s != nil && slices.ContainsFunc(s.Functions, holds) && !yield(index) {
				return
			}
		}
	}
}
