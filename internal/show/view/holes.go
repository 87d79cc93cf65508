package view

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"cwrap/internal/trace"
)

// A hole is a stretch of time whose events are lost to damage.
type hole struct{ from, to int64 }

// holeList has the holes that are known so far. A checkpoint can be sound while its events are not, so reading adds more.
type holeList struct {
	mutex     sync.Mutex
	holes     []hole       // in the order of time
	isChecked map[int]bool // by part
}

func (l *holeList) add(h hole) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if at, isKnown := slices.BinarySearchFunc(l.holes, h, func(a, b hole) int { return cmp.Compare(a.from, b.from) }); isKnown {
		l.holes[at].to = max(l.holes[at].to, h.to)
	} else {
		l.holes = slices.Insert(l.holes, at, h)
	}
}

func (l *holeList) known() []hole {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return slices.Clone(l.holes)
}

func (l *holeList) hasChecked(part int) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.isChecked[part]
}

func (l *holeList) setChecked(part int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.isChecked[part] = true
}

// findHoles reads parts one by one, each at most once, for those that give fewer calls than their checkpoints count.
func (r *reader) findHoles(ctx context.Context, first, after int) error {
	o := r.outline
	for part := first; part < after; part++ {
		if o.holes.hasChecked(part) {
			continue
		}
		calls, last := int64(0), o.startOf(part)
		err := r.readParts(ctx, part, part+1, func(events []trace.Event) bool {
			for i := range events {
				if r.beginsCall(&events[i]) {
					calls++
				}
			}
			last = max(last, int64(events[len(events)-1].Time))
			return true
		})
		if err != nil {
			return err
		}
		if calls < o.parts[part].calls {
			o.holes.add(hole{last, o.parts[part].end})
		}
		o.holes.setChecked(part)
	}
	return nil
}

// tear cuts the holes out of calls, as reading the events does. It keeps the pieces that are in a range.
func tear(calls []landmark, holes []hole, from, to int64) (pieces []landmark) {
	for _, rest := range calls {
		isLeft := true
		for _, h := range holes {
			if h.to <= rest.start || h.from >= rest.end {
				continue
			}
			if before := rest; before.start < h.from && h.from >= from {
				before.end, before.flags = h.from, before.flags&flagBegunEarlier|flagUnfinished
				pieces = append(pieces, before)
			}
			rest.start, rest.flags = h.to, rest.flags|flagBegunEarlier
			isLeft = rest.start < rest.end && rest.start <= to
		}
		if isLeft {
			pieces = append(pieces, rest)
		}
	}
	return pieces
}

// holeNotes words the holes in a range for a caption.
func (r *reader) holeNotes(from, to int64) []string {
	holes := slices.DeleteFunc(r.outline.holes.known(), func(h hole) bool { return h.to < from || h.from > to })
	switch {
	case len(holes) == 0:
		return nil
	case len(holes) > 1 || r.NoTime:
		return []string{"calls are missing here, where the trace is damaged"}
	}
	return []string{fmt.Sprintf("the calls from %v to %v are missing, since the trace is damaged", time.Duration(holes[0].from), time.Duration(holes[0].to))}
}
