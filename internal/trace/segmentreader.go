package trace

import (
	"time"

	"cwrap/internal/base/cursor"
)

// segmentReader decodes the events of one segment after another, and follows the open calls across them.
type segmentReader struct {
	reader *Reader
	stacks [][]frame
	lastOn []uint32 // by stack: the thread that ran on it last

	codes, deltas []byte // those that are left
	extras        *cursor.Cursor
	slots         []Called
	tick          int64
	stack, thread uint32
	hasAbandoned  bool // some call
}

func (d *segmentReader) begin(s *Summary, codes, deltas, extras []byte) {
	d.codes, d.deltas, d.extras = codes, deltas, cursor.New(extras)
	d.slots, d.tick, d.stack = s.Functions, s.startTick, noStack
}

// decode fills the reader's batch, and reports whether the events make sense.
func (d *segmentReader) decode() bool {
	for len(d.codes) > 0 && len(d.reader.batch) < batchSize && !d.extras.Failed() {
		switch {
		case d.codes[0] == codeSwitch:
			d.codes = d.codes[1:]
			d.stack, d.thread = readIndex(d.extras, len(d.stacks)), readIndex(d.extras, len(d.reader.Threads))
			if !d.extras.Failed() {
				d.lastOn[d.stack] = d.thread
			}
		case d.stack == noStack || len(d.deltas) == 0:
			return false
		case d.decodeUsual() == 0:
			d.decodeOther()
		}
	}
	return !d.extras.Failed()
}

// decodeUsual is the hot loop. It takes the events that have one code and one delta, and returns their number.
func (d *segmentReader) decodeUsual() (done int) {
	r := d.reader
	count := min(batchSize-len(r.batch), len(d.codes), len(d.deltas))
	batch, codes, deltas := r.batch[len(r.batch):][:count], d.codes[:count], d.deltas[:count]
	frames, tick, slots, scale := d.stacks[d.stack], d.tick, d.slots, r.clock.scale
	for ; done < count; done++ {
		code, delta, e := codes[done], deltas[done], &batch[done]
		if delta == wideDelta {
			break
		}
		now := time.Duration(float64(tick+int64(delta)) * scale)
		if code == codeExit && len(frames) > 0 {
			f := frames[len(frames)-1]
			frames = frames[:len(frames)-1]
			e.Kind, e.Flags, e.Func, e.Depth = Exit, f.flags, f.function, uint32(len(frames))
			e.Duration, e.Number = max(0, now-f.start), 0
		} else if index := uint(code) - firstSlot; index < uint(len(slots)) && len(frames) < cap(frames) {
			s := &slots[index]
			e.Kind, e.Flags, e.Func, e.Depth = Enter, 0, s.Func, uint32(len(frames))
			e.Duration, e.Number = 0, s.next
			s.next += bit(s.next != 0)
			frames = frames[:len(frames)+1]
			frames[len(frames)-1] = frame{start: now, function: s.Func}
		} else {
			break
		}
		e.Time, e.Stack, e.Thread, e.exception = now, d.stack, d.thread, 0
		if e.Detail != nil {
			e.Detail = nil
		}
		tick += int64(delta)
	}
	d.codes, d.deltas, d.tick = d.codes[done:], d.deltas[done:], tick
	d.stacks[d.stack], r.batch = frames, r.batch[:len(r.batch)+done]
	return done
}

func (d *segmentReader) decodeOther() {
	r, f, code, delta := d.reader, d.extras, d.codes[0], int64(d.deltas[0])
	d.codes, d.deltas = d.codes[1:], d.deltas[1:]
	if delta == wideDelta {
		delta = unzigzag(f.Uvarint())
	}
	d.tick += delta
	e := Event{Kind: Enter, Time: r.clock.elapsed(d.tick), Stack: d.stack, Thread: d.thread, Depth: uint32(len(d.stacks[d.stack]))}
	switch code {
	case codeExit:
		d.exit(e, true)
	case codeFar:
		d.enter(e, f.Uvarint(), 0)
	case codeFull:
		e.Kind, e.Flags, e.Detail = Kind(f.Uint(1)), Flags(f.Uint(1)), r.readDetail(f)
		d.decodeFull(e)
	default:
		d.enter(e, uint64(code-firstSlot), 0)
	}
}

func (d *segmentReader) decodeFull(e Event) {
	r, f := d.reader, d.extras
	switch {
	case e.Kind == Enter:
		e.Flags &= NoStart
		d.enter(e, f.Uvarint(), unzigzag(f.Uvarint()))
	case e.Kind == Exit:
		e.exception = uint16(f.Uvarint())
		if e.Flags&Thrown != 0 && int(e.exception) >= len(r.exceptions) {
			f.Fail()
		}
		d.exit(e, false)
	case e.Kind > Gap || (e.Detail == nil) != (e.Kind == Gap) || f.Failed():
		f.Fail()
	default:
		if e.Depth > 0 {
			e.Func = d.stacks[d.stack][e.Depth-1].function
		}
		r.batch = append(r.batch, e)
	}
}

func (d *segmentReader) enter(e Event, slot uint64, numberAhead int64) {
	if slot >= uint64(len(d.slots)) || d.extras.Failed() {
		d.extras.Fail()
		return
	}
	s := &d.slots[slot]
	e.Func, e.Number = s.Func, s.next+uint64(numberAhead)
	s.next = e.Number + bit(e.Number != 0)
	d.open(e)
}

func (d *segmentReader) open(enter Event) {
	d.stacks[enter.Stack] = append(d.stacks[enter.Stack], frame{start: enter.Time, function: enter.Func, flags: enter.Flags})
	d.lastOn[enter.Stack] = enter.Thread
	d.reader.batch = append(d.reader.batch, enter)
}

func (d *segmentReader) exit(e Event, hasFlagsOfEnter bool) {
	if e.Depth == 0 || d.extras.Failed() {
		d.extras.Fail()
		return
	}
	e.Depth--
	f := d.stacks[e.Stack][e.Depth]
	d.stacks[e.Stack] = d.stacks[e.Stack][:e.Depth]
	e.Kind, e.Func, e.Duration = Exit, f.function, max(0, e.Time-f.start)
	if hasFlagsOfEnter {
		e.Flags = f.flags
	}
	e.Flags |= f.flags & NoStart // which the file does not know, if a segment has been lost
	d.reader.batch = append(d.reader.batch, e)
}

// abandon ends the open calls, since the events that follow are missing. It reports false if the batch got full first.
func (d *segmentReader) abandon() bool {
	r, now := d.reader, d.reader.clock.elapsed(d.tick)
	d.codes = nil
	for stack, frames := range d.stacks {
		e := Event{Kind: Gap, Time: now, Stack: uint32(stack), Thread: d.lastOn[stack]}
		for ; len(frames) > 0; frames = frames[:len(frames)-1] {
			if len(r.batch) >= batchSize {
				return false
			}
			d.hasAbandoned = true
			f := frames[len(frames)-1]
			exit := e
			exit.Kind, exit.Flags, exit.Func, exit.Depth = Exit, f.flags|NoEnd, f.function, uint32(len(frames)-1)
			exit.Time = max(now, f.start)
			exit.Duration = exit.Time - f.start
			r.batch, d.stacks[stack] = append(r.batch, exit), frames[:len(frames)-1]
			if len(frames) == 1 {
				r.batch = append(r.batch, e)
			}
		}
	}
	return true
}
