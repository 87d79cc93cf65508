package trace

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"time"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/wire"
)

// Waits tells when threads were off their processors. Each chunk of waits describes all threads for one period, and
// needs no other. So only a few are in memory at a time, and the flight recorder can write over the oldest.
type Waits struct {
	reader  *Reader
	status  WaitStatus
	lost    bool
	periods []period       // in order of time, once the index is finished
	loaded  []loadedPeriod // the latest first
	running []running      // by thread
	missed  string         // why the first answer that was unknown was so
}

const periodsKept = 4

type period struct {
	chunk
	from, to uint64 // ticks
}

type loadedPeriod struct {
	index    int
	all      []*Watch
	byThread map[ThreadID][]*Watch
}

// running is a stretch in which a thread did not wait. Most events fall into the same one as the last.
type running struct {
	from, to time.Duration
	waited   Waited
}

// Waited is how long a thread has waited up to some time. Only the difference between two means something.
type Waited struct {
	sum   time.Duration
	watch uint64 // one more than the tick since which the thread was watched; 0 if it was not
}

// Known reports whether the thread was watched at that time.
func (w Waited) Known() bool { return w.watch != 0 }

// Since returns the wait since an earlier time, if the thread was watched all the while.
func (w Waited) Since(earlier Waited) (wait time.Duration, isKnown bool) {
	return max(0, w.sum-earlier.sum), w.Known() && w.watch == earlier.watch
}

// Noted reports whether the trace has any waits.
func (w *Waits) Noted() bool { return len(w.periods) > 0 }

func (w *Waits) addPeriod(c chunk) {
	var ticks [periodWatches]byte
	if c.used >= wire.ChunkContent+uint32(len(ticks)) && w.reader.readAt(ticks[:], c.offset+wire.ChunkContent) {
		w.periods = append(w.periods, period{c, u64(ticks[:], 0), u64(ticks[:], periodEnd)})
	}
}

func (w *Waits) sortPeriods() {
	slices.SortFunc(w.periods, func(a, b period) int { return cmp.Compare(a.to, b.to) })
}

// periodAt returns the index of the first period that ends after a tick.
func (w *Waits) periodAt(tick uint64) int {
	return sort.Search(len(w.periods), func(i int) bool { return w.periods[i].to > tick })
}

func (w *Waits) load(index int) loadedPeriod {
	if i := slices.IndexFunc(w.loaded, func(p loadedPeriod) bool { return p.index == index }); i >= 0 {
		return w.loaded[i]
	}
	p, loaded := w.periods[index], loadedPeriod{index: index, byThread: map[ThreadID][]*Watch{}}
	w.reader.parse(p.chunk, func(_ chunk, f *cursor.Cursor) { loaded.all = decodeWatches(f, p.from, p.to) })
	for _, watch := range loaded.all {
		loaded.byThread[watch.Thread] = append(loaded.byThread[watch.Thread], watch)
	}
	w.loaded = slices.Insert(w.loaded[:min(len(w.loaded), periodsKept-1)], 0, loaded)
	return loaded
}

func (w *Waits) idOf(thread uint32) ThreadID {
	t := w.reader.Threads[thread]
	id := ThreadID{t.Process.Namespace, t.Process.PID, t.TID}
	if id.Namespace <= wire.UnknownNamespace {
		id.Namespace = w.reader.homeNamespace
	}
	return id
}

// Until returns how long a thread had waited by some time.
func (w *Waits) Until(thread uint32, at time.Duration) Waited {
	if int(thread) >= len(w.running) {
		w.running = extend(w.running, int(thread)+1)
	}
	known := &w.running[thread]
	if at < known.from || at >= known.to {
		before := known.waited
		*known = w.lookUp(thread, at)
		if _, isUnbroken := known.waited.Since(before); before.Known() && !isUnbroken {
			w.noteMiss(thread, w.reader.clock.tick(at))
		}
	}
	return known.waited
}

func (w *Waits) lookUp(thread uint32, at time.Duration) running {
	clock := &w.reader.clock
	tick := clock.tick(at)
	index := w.periodAt(tick)
	if index == len(w.periods) {
		w.noteMiss(thread, tick)
		return running{from: at, to: math.MaxInt64}
	}
	unwatchedTo := w.periods[index].to
	for _, watch := range w.load(index).byThread[w.idOf(thread)] {
		if from := max(watch.Since, w.periods[index].from); tick < from {
			unwatchedTo = min(unwatchedTo, from)
		} else if tick < watch.Until {
			waited, runsUntil := w.waitedAt(watch, tick)
			return running{at, clock.time(runsUntil), waited}
		}
	}
	w.noteMiss(thread, tick)
	return running{from: at, to: clock.time(unwatchedTo)}
}

func (w *Waits) waitedAt(watch *Watch, tick uint64) (_ Waited, runsUntil uint64) {
	ticks, runsUntil := watch.waitedAt(tick)
	return Waited{time.Duration(float64(ticks) * w.reader.clock.nsPerTick), watch.Since + 1}, runsUntil
}

// UntilKilled returns how long a thread had waited when a signal ended the program, if one did. The calls that were
// open then last a little longer than their thread, until cwrap has heard of the death.
func (w *Waits) UntilKilled(thread uint32) Waited {
	r := w.reader
	if r.End == nil || r.End.Signal == 0 || w.lost || r.Threads[thread].Process != r.Program(r.End) {
		return Waited{}
	}
	for index, p := range slices.Backward(w.periods) {
		if watches := w.load(index).byThread[w.idOf(thread)]; len(watches) > 0 {
			last := watches[len(watches)-1]
			if hasEnded := last.Until < p.to; !hasEnded {
				break
			}
			waited, _ := w.waitedAt(last, last.Until)
			return waited
		}
	}
	return Waited{}
}
