// Package waits notes in a trace when the threads of a program are off their processors. It reads the kernel's
// context-switch events beside the program, whose runtime knows nothing of them.
package waits

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
)

const (
	// Events are fetched soon at first, so that a short program in another pid namespace is still there to be identified.
	firstInterval   = 4 * time.Millisecond
	longestInterval = 100 * time.Millisecond
	// longestPeriod bounds what a trace lacks while it grows, or if cwrap is killed.
	longestPeriod = 5 * time.Second
	// leastRoom is for the waits of a flight recorder, which otherwise get a quarter as much as its events.
	leastRoom = 64 << 10
)

// Options say what a Watcher does.
type Options struct {
	Off  bool   // only say in the trace that waits were not wanted
	Last uint64 // the size of the flight recorder, or 0
}

// Watcher notes the waits of one recording. It never fails: the trace says why it lacks them.
type Watcher struct {
	options Options
	events  events
	wake    int // an eventfd that ends the goroutine
	done    chan struct{}

	mutex   sync.Mutex
	log     *trace.WaitLog
	threads threads
	pending []change // fetched, and later than the last reading
	last    reading
	lostTo  uint64 // changes before this time are of no use
	written uint64 // the time at which the period began
}

// Children watches the programs that the calling thread starts. The goroutine must be locked to it until then.
func Children(recording *trace.Recording, options Options) *Watcher {
	return watch(recording, options, func(w *Watcher) trace.WaitStatus {
		if status := w.events.openRings(unix.PerfBitInherit | unix.PerfBitEnableOnExec); status != noted {
			return status
		}
		return w.events.keepOriginals()
	})
}

// Process watches a process that is running, and all that it starts.
func Process(recording *trace.Recording, options Options, pid int) *Watcher {
	return watch(recording, options, func(w *Watcher) (status trace.WaitStatus) {
		if status = w.events.openRings(0); status == noted {
			w.pending, status = w.events.openThreads(pid)
		}
		return status
	})
}

func watch(recording *trace.Recording, options Options, open func(*Watcher) trace.WaitStatus) *Watcher {
	room := 0
	if options.Last > 0 {
		room = int(max(leastRoom, options.Last/4))
	}
	w := &Watcher{options: options, log: recording.WaitLog(room)}
	if options.Off {
		w.log.SetStatus(trace.WaitStatus{Code: wire.WaitsOff})
		return w
	}
	w.threads = threads{identify: identifier(), alive: map[int32]*thread{}}
	w.last = readClocks()
	w.written = w.last.raw
	status := open(w)
	if status == noted {
		var err error
		if w.wake, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err != nil {
			status = failure(wire.WaitsRefused, err)
		}
	}
	w.log.SetStatus(status)
	if status != noted {
		w.events.close()
		return w
	}
	w.done = make(chan struct{})
	go w.run()
	return w
}

// identifier returns the function that finds the ids which a thread has in its own pid namespace.
func identifier() func(pid, tid int) trace.ThreadID {
	own, canLookUp := proc.OwnPIDNamespace(), sync.OnceValue(proc.IsOwn)
	return func(pid, tid int) trace.ThreadID {
		if namespace := proc.PIDNamespace(tid); namespace != 0 && namespace != own && canLookUp() {
			return trace.ThreadID{Namespace: namespace, PID: proc.InnerPID(pid), TID: proc.InnerPID(tid)}
		}
		return trace.ThreadID{Namespace: own, PID: pid, TID: tid}
	}
}

func (w *Watcher) run() {
	defer close(w.done)
	polled := []unix.PollFd{{Fd: int32(w.wake), Events: unix.POLLIN}}
	for _, r := range w.events.rings {
		polled = append(polled, unix.PollFd{Fd: int32(r.descriptor), Events: unix.POLLIN})
	}
	for interval := firstInterval; ; interval = min(2*interval, longestInterval) {
		_, _ = unix.Poll(polled, int(interval.Milliseconds())) // after a failure it only fetches early
		if polled[0].Revents != 0 {
			return
		}
		for i := range polled {
			if polled[i].Revents&unix.POLLHUP != 0 {
				polled[i].Fd = -1
			}
		}
		w.update(false)
	}
}

// Flush brings the trace up to date.
func (w *Watcher) Flush() { w.update(true) }

// Stop flushes for the last time. More calls do nothing.
func (w *Watcher) Stop() {
	if w.done != nil {
		_, _ = unix.Write(w.wake, []byte{1, 0, 0, 0, 0, 0, 0, 0})
		<-w.done
		_ = unix.Close(w.wake)
		w.done = nil
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.log.ExpectEnd()
	w.catchUp(true)
	w.events.close()
	w.log.Close()
}

func (w *Watcher) update(flush bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.catchUp(flush)
}

// catchUp deals with the changes up to now. Later ones wait, since a ring that was fetched first may lack what led to them.
func (w *Watcher) catchUp(flush bool) {
	if w.events.rings == nil {
		return
	}
	now := readClocks()
	lostFrom := w.fetch()
	clock := w.log.Clock()
	tick := between(w.last, now, clock)
	if w.threads.from == 0 {
		w.threads.from = w.last.tick(clock)
	}
	due := sort.Search(len(w.pending), func(i int) bool { return w.pending[i].time > min(now.raw, lostFrom) })
	for _, c := range w.pending[:due] {
		if c.time < w.lostTo {
			continue
		}
		if w.threads.apply(c, tick(c.time)); w.threads.isFull() {
			w.write(tick(c.time))
		}
	}
	w.pending = slices.Delete(w.pending, 0, due)
	if lostFrom != math.MaxUint64 {
		w.threads.forget(tick(lostFrom))
		w.lostTo = kernelTime()
		w.log.MarkLost()
	}
	w.last = now
	if isOld := time.Duration(now.raw-w.written) > longestPeriod; flush || isOld && w.threads.entries > 0 && w.options.Last == 0 {
		w.write(now.tick(clock))
	}
}

// fetch empties the rings, and returns the time after which changes may be lost, or the largest.
func (w *Watcher) fetch() (lostFrom uint64) {
	lostFrom = math.MaxUint64
	for _, r := range w.events.rings {
		before := len(w.pending)
		var wasFull bool
		if w.pending, wasFull = r.fetch(w.pending); wasFull && len(w.pending) > before {
			lostFrom = min(lostFrom, w.pending[len(w.pending)-1].time)
		} else if wasFull {
			lostFrom = min(lostFrom, w.last.raw)
		}
	}
	slices.SortStableFunc(w.pending, func(a, b change) int { return cmp.Compare(a.time, b.time) })
	return lostFrom
}

func (w *Watcher) write(tick uint64) {
	if from := w.threads.from; tick > from {
		_ = w.log.Add(from, tick, w.threads.cut(tick)) // on a full disk, readers find the period missing
		w.written = w.last.raw
	}
}
