package trace

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"cwrap/internal/base/cursor"
)

// MaxDepth is the deepest nesting of calls that is read. Anything deeper counts as damage.
const MaxDepth = 1 << 22

type frame struct {
	start    time.Duration
	function uint32
	flags    Flags
}

// stack holds the open calls of a Stack.
type stack struct {
	frames   []frame
	index    uint32
	outer    uint64 // open calls outside frames, whose functions are unknown
	followed bool
	thread   uint32 // the latest to run on it
	resumed  uint64 // the tick at which it did so
}

func (r *Reader) enter(l *lane, id, number uint64, detail *Detail) (problem string) {
	p, s := l.process, l.stack
	if id == 0 || id >= uint64(len(p.functions)) {
		return "a call of a function that the trace does not list"
	}
	if len(s.frames) >= MaxDepth {
		return "calls nest too deeply"
	}
	last := p.numbers.slot(uint32(id))
	*last = cmp.Or(number, *last+1)
	if !p.uncertain {
		number = *last
	}
	e := r.push(s, l.thread, frame{start: r.clock.time(l.tick), function: p.functions[id]})
	e.Number, e.Detail = number, detail
	return ""
}

func (r *Reader) leave(l *lane, flags Flags) (problem string) {
	s := l.stack
	switch {
	case len(s.frames) > 0:
		r.pop(s, l.thread, l.tick, flags)
	case s.outer > 0:
		s.outer--
	default:
		return "a return without a call"
	}
	return ""
}

func (r *Reader) push(s *stack, thread uint32, f frame) *Event {
	r.batch = append(r.batch, Event{
		Kind: Enter, Flags: f.flags, Time: f.start, Func: f.function, Stack: s.index, Thread: thread, Depth: uint32(len(s.frames)),
	})
	s.frames = append(s.frames, f)
	return &r.batch[len(r.batch)-1]
}

func (r *Reader) pop(s *stack, thread uint32, tick uint64, flags Flags) {
	f := s.frames[len(s.frames)-1]
	s.frames = s.frames[:len(s.frames)-1]
	now := max(r.clock.time(tick), f.start)
	r.batch = append(r.batch, Event{
		Kind: Exit, Flags: f.flags | flags, Time: now, Duration: now - f.start,
		Func: f.function, Stack: s.index, Thread: thread, Depth: uint32(len(s.frames)),
	})
}

func (r *Reader) annotate(l *lane, kind Kind, d Detail) {
	s := l.stack
	e := Event{Kind: kind, Time: r.clock.time(l.tick), Detail: r.newDetail(d), Stack: s.index, Thread: l.thread, Depth: uint32(len(s.frames))}
	if len(s.frames) > 0 {
		e.Func = s.frames[len(s.frames)-1].function
	}
	r.batch = append(r.batch, e)
}

func (r *Reader) closeAll(s *stack, thread uint32, tick uint64) {
	for len(s.frames) > 0 {
		r.pop(s, thread, tick, NoEnd)
	}
}

// forget gives up on a stack's open calls. Its next context tells which are open then.
func (r *Reader) forget(s *stack, thread uint32, tick uint64) {
	r.closeAll(s, thread, tick)
	r.batch = append(r.batch, Event{Kind: Gap, Time: r.clock.time(tick), Stack: s.index, Thread: thread})
	s.followed = false
}

// closeProcess closes the calls that never returned. The stack that was resumed last comes last.
func (r *Reader) closeProcess(p *process) {
	for _, s := range slices.SortedFunc(maps.Values(p.stacks), func(a, b *stack) int {
		return cmp.Or(cmp.Compare(a.resumed, b.resumed), cmp.Compare(a.index, b.index))
	}) {
		s.outer += uint64(len(s.frames)) // should it go on after all, their returns are no damage
		r.closeAll(s, s.thread, p.lastTick)
	}
}

// endProcess follows a process's last event. The program that was recorded may have waited for the others
// before it died, so its calls are closed last.
func (r *Reader) endProcess(p *process) {
	if p != r.program {
		r.closeProcess(p)
		clear(p.stacks)
	}
	clear(p.threads)
	p.numbering = numbering{uncertain: true}
}

func (r *Reader) switchContext(l *lane, f *cursor.Cursor) (problem string) {
	p := l.process
	thread := f.Uvarint()
	tid := readInt(f)
	serial := f.Uvarint()
	fiber := readInt(f)
	depth, n := f.Uvarint(), f.Uvarint()
	if n > depth || n > f.Left() || n > MaxDepth {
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
	r.startProcess(p)
	l.thread = r.thread(p, thread, tid)
	l.idle = false
	s := r.stack(p, serial, l.thread, fiber)
	// While a fiber slept, it may have run on a thread whose events are missing.
	if woken := fiber != 0 && s != cmp.Or(l.stack, l.previous); woken && s.followed && s.resumed < p.blindUntil {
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
			r.push(s, l.thread, frame{start: r.clock.time(l.tick), function: function, flags: NoStart})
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
	before := r.byPID[p.PID]
	hasEventsLeft := func(l *lane) bool { return l.process == before }
	if before != nil && r.live != nil && !slices.ContainsFunc(r.ready, hasEventsLeft) {
		r.closeProcess(before)
	}
	r.byPID[p.PID] = p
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
