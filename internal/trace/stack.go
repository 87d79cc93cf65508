package trace

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

type frame struct {
	start     time.Duration
	function  uint32
	flags     Flags
	exception uint16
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
	last := p.numbers.slot(p.functions[id])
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
		Func: f.function, Stack: s.index, Thread: thread, Depth: uint32(len(s.frames)), exception: f.exception,
	})
}

func (r *Reader) addDetailed(l *lane, kind Kind, d Detail) {
	s := l.stack
	e := Event{Kind: kind, Time: r.clock.time(l.tick), Detail: r.newDetail(d), Stack: s.index, Thread: l.thread, Depth: uint32(len(s.frames))}
	if len(s.frames) > 0 {
		e.Func = s.frames[len(s.frames)-1].function
	}
	r.batch = append(r.batch, e)
}

// forget gives up on a stack's open calls. Its next context tells which are open then.
func (r *Reader) forget(s *stack, thread uint32, tick uint64) {
	for len(s.frames) > 0 {
		r.pop(s, thread, tick, NoEnd)
	}
	r.batch = append(r.batch, Event{Kind: Gap, Time: r.clock.time(tick), Stack: s.index, Thread: thread})
	s.followed = false
}

// pause loses sight of the lane's stack. Calls go unseen from here on, so counting no longer gives their numbers.
func (r *Reader) pause(l *lane) {
	l.process.uncertain = true
	r.forget(l.stack, l.thread, l.tick)
	r.batch[len(r.batch)-1].Flags = Paused
}

// ending is a stack whose open calls are still to be closed.
type ending struct {
	*stack
	tick uint64
}

// closeEnded closes calls until the batch has that size, so that a deep stack does not make one huge batch.
func (r *Reader) closeEnded(size int) {
	for len(r.endings) > 0 && len(r.batch) < size {
		if e := r.endings[0]; len(e.frames) > 0 {
			r.pop(e.stack, e.thread, e.tick, NoEnd)
		} else {
			r.endings = r.endings[1:]
		}
	}
}

// closeProcess hands closeEnded the calls that never returned. The stack that was resumed last comes last.
func (r *Reader) closeProcess(p *process) {
	for _, s := range slices.SortedFunc(maps.Values(p.stacks), func(a, b *stack) int {
		return cmp.Or(cmp.Compare(a.resumed, b.resumed), cmp.Compare(a.index, b.index))
	}) {
		s.outer += uint64(len(s.frames)) // should it go on after all, their returns are no damage
		r.endings = append(r.endings, ending{s, p.lastTick})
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
