package trace

import (
	"cmp"
	"slices"
)

// Part reads a run of segments of a packed trace, beside the Reader that it was split from.
type Part struct {
	*Reader
	from    int
	open    []Event // the calls that its checkpoint says are open at its start
	damaged int     // places, before it read any events
}

// Split shares out the segments from first to last among this Reader and fewer than count Parts, in that order. The last
// Part reads on to the end. It is for before the first call of Next.
func (r *Reader) Split(count, first, last int) (parts []*Part, err error) {
	previous := first
	for i := 1; i < count; i++ {
		from := first + (last+1-first)*i/count
		if from <= previous {
			continue
		}
		reader, err := NewReader(r.packed.file.ReaderAt, r.packed.file.Size)
		if err != nil {
			return nil, err
		}
		part := &Part{Reader: reader, damaged: reader.Damaged, from: reader.StartFor(from)}
		if s := reader.Summary(part.from); s != nil && part.from > previous {
			part.open, previous = s.Open, part.from
			parts = append(parts, part)
		}
	}
	end := r.Segments()
	for _, part := range slices.Backward(parts) {
		part.ReadRange(part.from, end)
		end = part.from
	}
	r.packed.end, r.packed.readsOn = end, len(parts) == 0
	return parts, nil
}

// LeadsTo reports, once both have been read, whether a Part gave the events that reading on would give.
// It may not have where the trace is damaged.
func (r *Reader) LeadsTo(next *Part) bool {
	u := r.packed
	if !u.isFollowing || next.Damaged != next.damaged || u.segments[next.from].events.Number != u.segments[next.from-1].events.Number+1 {
		return false
	}
	// A fiber's abandoned calls end on the thread that ran it last, which a checkpoint does not tell.
	if next.packed.hasAbandoned && slices.ContainsFunc(next.open, func(e Event) bool { return r.Stacks[e.Stack].Fiber != 0 }) {
		return false
	}
	return slices.EqualFunc(slices.Concat(u.stacks...), next.open, func(f frame, enter Event) bool {
		return f.start == enter.Time && f.function == enter.Func && f.flags == enter.Flags && int(enter.Depth) < len(u.stacks[enter.Stack])
	})
}

// ReadOn undoes Split: Next goes on to the end of the trace.
func (r *Reader) ReadOn() { r.packed.end, r.packed.readsOn = r.Segments(), true }

// CatchUp gives threads the names that they had where a Part stopped.
func (r *Reader) CatchUp(part *Part) {
	r.packed.position = part.packed.position
	r.packed.applyRenames()
}

// FirstMiss says why the first wait that was asked for and unknown was so, or is "".
func (w *Waits) FirstMiss() string { return w.missed }

// AddMiss takes over the FirstMiss of a later Part.
func (w *Waits) AddMiss(why string) { w.missed = cmp.Or(w.missed, why) }
