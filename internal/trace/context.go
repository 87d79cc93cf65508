package trace

import (
	"cmp"
	"math"
	"slices"

	"cwrap/internal/base/cursor"
)

// switchContext reads a context event, which names the thread and the stack of the events after it, and lists the
// innermost open calls.
func (r *Reader) switchContext(l *lane, f *cursor.Cursor) (problem string) {
	p := l.process
	thread := f.Uvarint()
	tid := readInt(f)
	serial := f.Uvarint()
	fiber := readInt(f)
	depth, n := f.Uvarint(), f.Uvarint()
	if n > depth || n > f.Left() {
		f.Fail()
		return ""
	}
	open := make([]uint32, 0, 64)
	for range n {
		id := f.Uvarint()
		if id >= uint64(len(p.functions)) {
			return "an open call of a function that the trace does not list"
		}
		open = append(open, p.functions[id])
	}
	if f.Failed() {
		return ""
	}
	places := *f // only the first context of an attached thread has them
	r.startProcess(p)
	l.thread = r.thread(p, thread, tid)
	l.idle = false
	s := r.stack(p, serial, l.thread, fiber)
	// While a fiber slept, it may have run on a thread whose events are missing.
	if woken := fiber != 0 && s != cmp.Or(l.stack, l.previous); woken && s.followed && s.resumed < p.missingUntil {
		r.forget(s, l.thread, l.tick)
	}
	l.stack = s
	s.thread, s.resumed = l.thread, l.tick
	if s.followed && !s.agrees(depth, open) {
		if !r.Flight && !r.Stopped {
			r.damage(l.offset(), "the open calls are not those that the earlier events left")
		}
		p.uncertain = true
		r.forget(s, l.thread, l.tick)
	}
	if !s.followed {
		s.followed, s.outer = true, depth-n
		for _, function := range open {
			e := r.push(s, l.thread, frame{start: r.clock.time(l.tick), function: function, flags: NoStart})
			if site, caller := places.Uvarint(), places.Uvarint(); site != 0 && !places.Failed() {
				e.Detail = r.newDetail(Detail{Site: site, ReturnAddress: caller})
			}
		}
	}
	return ""
}

// agrees reports whether a context's depth and innermost calls are what the reader has followed.
func (s *stack) agrees(depth uint64, open []uint32) bool {
	for i := 1; i <= min(len(open), len(s.frames)); i++ {
		if open[len(open)-i] != s.frames[len(s.frames)-i].function {
			return false
		}
	}
	return depth == s.outer+uint64(len(s.frames))
}

// startProcess gives a forked process the call numbers that its parent had at the fork. A follower
// learns here, from an exec, that the earlier program with this pid is over.
func (r *Reader) startProcess(p *process) {
	if p.started {
		return
	}
	p.started = true
	before := r.byPID[p.pidKey()]
	hasEventsLeft := func(l *lane) bool { return l.process == before }
	if before != nil && r.live != nil && !slices.ContainsFunc(r.ready, hasEventsLeft) {
		r.closeProcess(before)
		r.closeEnded(math.MaxInt)
	}
	r.byPID[p.pidKey()] = p
	if p.parent != nil {
		inherited, ok := r.forks[p.number]
		delete(r.forks, p.number)
		p.numbering = numbering{inherited.numbers, p.uncertain || inherited.uncertain || !ok}
	}
}

func (r *Reader) thread(p *process, serial uint64, tid int) uint32 {
	index, ok := p.threads[serial]
	if !ok {
		index = uint32(len(r.Threads))
		p.threads[serial] = index
		r.Threads = append(r.Threads, &Thread{Process: p.Process, TID: tid})
	}
	return index
}

func (r *Reader) stack(p *process, serial uint64, thread uint32, fiber int) *stack {
	s := p.stacks[serial]
	if s == nil {
		s = &stack{index: uint32(len(r.Stacks))}
		p.stacks[serial] = s
		r.Stacks = append(r.Stacks, &Stack{Process: p.Process, Thread: thread, Fiber: fiber})
	}
	return s
}
