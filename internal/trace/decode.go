package trace

import (
	"encoding/binary"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/wire"
)

// decodeCalls is the hot loop: it decodes short calls, returns and values. It reports true if it stopped at the
// tick bound or on a full batch, and false if the next event needs decodeOne.
func (r *Reader) decodeCalls(l *lane, bound uint64) (paused bool) {
	p, s, clock := l.process, l.stack, r.clock
	data, tick, frames := l.window, l.tick, s.frames
	batch, n := r.batch[:r.batchLimit], len(r.batch)
	known := ^uint64(0)
	if p.uncertain {
		known = 0
	}
	next, i := tick, 0
	for ; i+4 <= len(data) && n < len(batch); n++ {
		word := binary.LittleEndian.Uint32(data[i:])
		e := &batch[n]
		if word&wire.ReturnTag != 0 {
			next = tick + uint64(uint16(word)>>1)
			if next > bound || len(frames) == 0 {
				break
			}
			f := frames[len(frames)-1]
			frames = frames[:len(frames)-1]
			e.Time = clock.time(next)
			e.Kind, e.Flags, e.Func, e.Depth = Exit, f.flags, f.function, uint32(len(frames))
			e.Duration = max(0, e.Time-f.start)
			e.Number, e.exception = 0, f.exception
			i += 2
		} else if word&wire.CallTag == 0 {
			entry, captured, size := shortValues(data[i:])
			if size == 0 || tick > bound || len(frames) == 0 {
				break
			}
			e.Time, e.Detail, e.Stack, e.Thread = clock.time(tick), r.values.keep(entry, captured), s.index, l.thread
			e.Kind, e.Flags, e.Func, e.Depth = Values, 0, frames[len(frames)-1].function, uint32(len(frames))
			e.Duration, e.Number, e.exception = 0, 0, 0
			i += size
			continue
		} else {
			if word>>16 == 0 && endsInZeros(data[i:], 4) {
				break
			}
			id := word >> wire.CallFuncShift
			next = tick + uint64(word>>2&(1<<wire.CallDeltaBits-1))
			if next > bound || int(id) >= len(p.functions) || id == 0 || len(frames) == cap(frames) {
				break
			}
			last := p.numbers.slot(p.functions[id])
			*last++
			e.Time = clock.time(next)
			e.Kind, e.Flags, e.Func, e.Depth = Enter, 0, p.functions[id], uint32(len(frames))
			e.Duration, e.Number, e.exception = 0, *last&known, 0
			frames = frames[:len(frames)+1]
			frames[len(frames)-1] = frame{start: e.Time, function: e.Func}
			i += 4
		}
		e.Stack, e.Thread = s.index, l.thread
		if e.Detail != nil {
			e.Detail = nil
		}
		tick = next
	}
	l.window, l.tick, l.next = data[i:], tick, next
	s.frames, r.batch = s.frames[:len(frames)], r.batch[:n]
	return next > bound || n == len(batch)
}

// decodeOne decodes an event of any form, or returns how many more bytes it needs.
// A short event's delta is taken in a step of its own, so that an earlier lane can run in between.
func (r *Reader) decodeOne(l *lane) (missing int) {
	data := l.window
	if len(data) < 2 {
		return 2 - len(data)
	}
	unit := binary.LittleEndian.Uint16(data)
	start, size := eventExtent(data)
	if len(data) < size {
		return size - len(data)
	}
	if endsInZeros(data, size) {
		r.abandonChunk(l, zeroed)
		return 0
	}
	if takeDelta(l, unit) {
		return 0
	}
	if problem := r.apply(l, unit, data[start:size]); problem != "" {
		r.abandonChunk(l, problem)
		return 0
	}
	l.window = data[size:]
	return 0
}

// eventExtent returns where the first event's content starts and ends. The end lies beyond data that is too short to tell.
func eventExtent(data []byte) (start, end int) {
	switch unit := binary.LittleEndian.Uint16(data); {
	case unit&wire.ReturnTag != 0:
		return 2, 2
	case unit&wire.CallTag != 0:
		return 2, 4
	case unit>>wire.OpLengthShift != wire.OpLongLength:
		return 2, 2 + 2*int(unit>>wire.OpLengthShift)
	case len(data) < 6:
		return 6, 6
	}
	return 6, 6 + 2*int(u32(data, 2))
}

// shortDelta returns the ticks in an event's first unit, which are 0 for an operation.
func shortDelta(unit uint16) uint16 {
	switch {
	case unit&wire.ReturnTag != 0:
		return unit >> 1
	case unit&wire.CallTag != 0:
		return unit >> 2 & (1<<wire.CallDeltaBits - 1)
	}
	return 0
}

// endsInZeros reports whether zeros, with which no event starts, follow an event and may have taken its end.
func endsInZeros(data []byte, size int) bool { return len(data) >= size+2 && u32(data, size-2) == 0 }

// takeDelta moves a short event's delta from the window to the lane's tick, and reports whether it had one.
func takeDelta(l *lane, unit uint16) bool {
	delta := shortDelta(unit)
	if unit&wire.ReturnTag != 0 {
		unit -= delta << 1
	} else {
		unit -= delta << 2
	}
	binary.LittleEndian.PutUint16(l.window, unit)
	l.tick += uint64(delta)
	return delta != 0
}

// apply acts on an event, given its first unit and its content. It returns what is wrong with it, if anything.
func (r *Reader) apply(l *lane, unit uint16, content []byte) (problem string) {
	f := cursor.New(content)
	op := unit >> wire.OpShift & wire.OpMask
	isOp := unit&(wire.ReturnTag|wire.CallTag) == 0
	switch {
	case unit == 0:
		return zeroed
	case isOp && op == wire.OpTime:
		l.tick += f.Uvarint()
	case isOp && op == wire.OpContext:
		problem = r.switchContext(l, f)
	case l.stack == nil:
		return "events without a context"
	case isOp:
		problem = r.applyOp(l, op, f)
	case unit&wire.ReturnTag != 0:
		return r.leave(l, 0)
	default:
		word := uint32(unit) | uint32(f.Uint(2))<<16
		return r.enter(l, uint64(word>>wire.CallFuncShift), 0, nil)
	}
	if f.Failed() {
		return "an event's content makes no sense"
	}
	return problem
}

func (r *Reader) applyOp(l *lane, op uint16, f *cursor.Cursor) (problem string) {
	p := l.process
	switch op {
	case wire.OpCall:
		id, number := f.Uvarint(), f.Uvarint()
		var detail *Detail
		if site, returnAddress := f.Uvarint(), f.Uvarint(); site|returnAddress != 0 {
			detail = r.newDetail(Detail{Site: site, ReturnAddress: returnAddress})
		}
		if !f.Failed() {
			return r.enter(l, id, number, detail)
		}
	case wire.OpUnwound:
		return r.leave(l, Unwound)
	case wire.OpThrown:
		r.markThrown(l.stack, f.Text())
	case wire.OpPause:
		r.pause(l)
	case wire.OpThreadName:
		r.nameThread(l.thread, f.Text())
	case wire.OpThreadEnd:
		l.idle = true
		if len(l.stack.frames) == 0 {
			l.stack.frames = nil
		}
	case wire.OpMessage:
		if d := (Detail{Message: MessageKind(f.Uvarint()), Text: f.Text()}); !f.Failed() {
			r.addDetailed(l, Message, d)
		}
	case wire.OpValues:
		if d := (Detail{PlanEntry: f.Uvarint(), Text: f.Text()}); !f.Failed() {
			r.addDetailed(l, Values, d)
		}
	case wire.OpLimit:
		if id := f.Uvarint(); id < uint64(len(p.functions)) {
			r.Functions[p.functions[id]].Limited = true
		}
	case wire.OpSkipped:
		if id, count := f.Uvarint(), f.Uvarint(); id != 0 && id < uint64(len(p.functions)) {
			*p.numbers.slot(p.functions[id]) += count
			r.skips++
		}
	case wire.OpFork:
		r.forks[uint32(f.Uvarint())] = numbering{p.numbers.fork(), p.uncertain}
	}
	return ""
}

// newDetail allocates in slabs, since with --lines every call has one.
func (r *Reader) newDetail(d Detail) *Detail {
	if len(r.details) == cap(r.details) {
		r.details = slices.Grow([]Detail(nil), 64)
	}
	r.details = append(r.details, d)
	return &r.details[len(r.details)-1]
}

// readInt reads a C int, such as a process id.
func readInt(f *cursor.Cursor) int { return int(int32(f.Uvarint())) }

func u32(data []byte, offset int) uint32 { return binary.LittleEndian.Uint32(data[offset:]) }
func u64(data []byte, offset int) uint64 { return binary.LittleEndian.Uint64(data[offset:]) }
