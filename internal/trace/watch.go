package trace

import (
	"encoding/binary"
	"sort"

	"cwrap/internal/base/cursor"
)

// ThreadID names a thread as it knows itself.
type ThreadID struct {
	Namespace uint32
	PID, TID  int
}

// Watch is what one chunk of waits says of one thread. Its times are ticks.
type Watch struct {
	Thread ThreadID
	Since  uint64 // it has been watched without a break since then, which may be before the chunk's period
	Until  uint64
	Before uint64 // how long it waited between Since and the chunk's period
	Waits  []Wait

	sums []uint64 // once decoded: how long it had waited before each of Waits, and after the last
}

// Wait is a time that a thread was Blocked or Preempted.
type Wait struct {
	From, To uint64
	State    ThreadState
}

// EncodeWaits returns the content of the chunk for a period.
func EncodeWaits(from, to uint64, watches []Watch) []byte {
	content := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, from), to)
	content = binary.AppendUvarint(content, uint64(len(watches)))
	for _, w := range watches {
		id := w.Thread
		for _, field := range []uint64{
			uint64(id.Namespace), uint64(id.PID), uint64(id.TID), to - w.Since, to - w.Until, w.Before, uint64(len(w.Waits)),
		} {
			content = binary.AppendUvarint(content, field)
		}
		last := from
		for _, wait := range w.Waits {
			content = binary.AppendUvarint(content, wait.From-last)
			content = binary.AppendUvarint(content, (wait.To-wait.From)<<1|uint64(wait.State))
			last = wait.To
		}
	}
	return content
}

// decodeWatches returns nothing if the chunk is damaged, or has been used again for another period.
func decodeWatches(f *cursor.Cursor, from, to uint64) (watches []*Watch) {
	if f.Uint(8) != from || f.Uint(8) != to {
		return nil
	}
	for range f.Uvarint() {
		w := &Watch{Thread: ThreadID{uint32(f.Uvarint()), readInt(f), readInt(f)}, Since: to - f.Uvarint(), Until: to - f.Uvarint(), Before: f.Uvarint()}
		if w.decodeWaits(f, from); f.Failed() {
			return nil
		}
		watches = append(watches, w)
	}
	return watches
}

func (w *Watch) decodeWaits(f *cursor.Cursor, last uint64) {
	count := f.Uvarint()
	if count > f.Left() {
		f.Fail()
		return
	}
	w.Waits, w.sums = make([]Wait, count), make([]uint64, count+1)
	w.sums[0] = w.Before
	for i := range w.Waits {
		start, length := last+f.Uvarint(), f.Uvarint()
		wait := Wait{start, start + length>>1, ThreadState(length & 1)}
		if wait.From < last || wait.To <= wait.From || wait.To > w.Until {
			f.Fail()
			return
		}
		w.Waits[i], w.sums[i+1], last = wait, w.sums[i]+length>>1, wait.To
	}
}

// waitedAt returns how long the thread had waited at a tick, and until when that stays so.
func (w *Watch) waitedAt(tick uint64) (waited, runsUntil uint64) {
	next := sort.Search(len(w.Waits), func(i int) bool { return w.Waits[i].To > tick })
	if next == len(w.Waits) {
		return w.sums[next], w.Until
	}
	start := w.Waits[next].From
	return w.sums[next] + max(tick, start) - start, start
}
