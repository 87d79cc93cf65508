package trace

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

// segmentEvents keeps the reading of a segment to a few milliseconds, and its checkpoint to a small share of its size.
const segmentEvents = 1 << 19

const (
	segmentExtras = 8 << 20
	mostLongCalls = 256
)

// encodedSegment is a segment before it is compressed.
type encodedSegment struct {
	number                uint32
	latest                int64 // of all times so far
	sums, open            []byte
	codes, deltas, extras []byte
}

// segmentWriter turns events, whose times are ticks, into segments.
type segmentWriter struct {
	encodedSegment
	reader  *Reader
	size    int // of a segment, in events
	stacks  [][]openCall
	written uint64 // events in earlier segments
	saved   uint64 // and in those before the last with its open calls

	isBegun, isContinued bool
	start, time          int64
	stack, thread        uint32
	process              uint32 // the number of the stack's

	epoch     uint64 // counts the times that slots have gone, or their numbers have jumped
	slots     []slot
	slotOf    []slotHint // by function: its latest slot
	allSlots  map[[2]uint32]uint32
	long      []Event
	threshold int64
}

type openCall struct {
	start            int64
	number           uint64
	detail           *Detail
	function, thread uint32
	flags            Flags
}

type slot struct {
	Called
	first     uint64 // what next was at the start
	uncounted uint32 // calls in the transcoder's run
}

type slotHint struct{ segment, process, slot uint32 } // segment is one more than its number

const noStack = math.MaxUint32

func (w *segmentWriter) isFull() bool {
	return len(w.deltas) >= w.size || len(w.extras) >= segmentExtras
}

func (w *segmentWriter) begin(time int64) {
	w.isBegun, w.start, w.time, w.stack = true, time, time, noStack
	w.slots, w.long, w.allSlots = w.slots[:0], w.long[:0], map[[2]uint32]uint32{}
	w.threshold = max(1, w.threshold/2)
	w.epoch++
	if w.reader.NoTime {
		w.threshold = math.MaxInt64
	}
	open := uint64(0)
	for _, calls := range w.stacks {
		open += uint64(len(calls))
	}
	const eventsForEach = 8 // which keeps the checkpoints of very deep stacks from outgrowing the events
	w.isContinued = open > min((w.written-w.saved)/eventsForEach+uint64(w.size)/64, mostOpenCalls)
	if !w.isContinued {
		w.saved = w.written
		w.writeOpenCalls()
	}
}

func (w *segmentWriter) writeOpenCalls() {
	for stack, calls := range w.stacks {
		if len(calls) == 0 {
			w.stacks[stack] = nil // there may be very many that have ended
			continue
		}
		w.open = appendNumbers(w.open, uint64(stack), uint64(len(calls)))
		previous := int64(0)
		for _, c := range calls {
			w.open = appendNumbers(w.open, zigzag(c.start-previous), uint64(c.function), uint64(c.thread), c.number, uint64(c.flags))
			w.open, previous = appendDetail(w.open, c.detail), c.start
		}
	}
}

func (w *segmentWriter) add(events []Event) {
	if !w.isBegun {
		w.begin(int64(events[0].Time))
	}
	w.stacks = extend(w.stacks, len(w.reader.Stacks))
	w.slotOf = extend(w.slotOf, len(w.reader.Functions))
	for len(events) > 0 {
		if e := &events[0]; e.Stack != w.stack || e.Thread != w.thread {
			w.epoch++
			w.stack, w.thread, w.process = e.Stack, e.Thread, w.reader.Stacks[e.Stack].Process.number
			w.codes, w.extras = append(w.codes, codeSwitch), appendNumbers(w.extras, uint64(e.Stack), uint64(e.Thread))
		}
		done := w.addUsual(events)
		if done == 0 {
			w.addOther(&events[0])
			done = 1
		}
		events = events[done:]
	}
}

// addUsual is the hot loop. It takes the first events for as long as each needs one code and one delta, or has
// only values, and returns their number.
func (w *segmentWriter) addUsual(events []Event) (done int) {
	codes, deltas := slices.Grow(w.codes, len(events)), slices.Grow(w.deltas, len(events))
	newCodes, newDeltas := codes[len(codes):][:len(events)], deltas[len(deltas):][:len(events)]
	calls, time, segment := w.stacks[w.stack], w.time, w.number+1
	for ; done < len(events); done++ {
		e := &events[done]
		delta := uint64(int64(e.Time) - time)
		if delta >= wideDelta || e.Stack != w.stack || e.Thread != w.thread || e.Flags != 0 {
			break
		}
		if d := e.Detail; d != nil {
			if e.Kind != Values || d.PlanEntry == 0 {
				break
			}
			newCodes[done], w.extras = codeFull, appendValues(w.extras, d.PlanEntry, d.Text)
		} else if e.Kind == Exit {
			if int64(e.Duration) >= w.threshold {
				break
			}
			newCodes[done], calls = codeExit, calls[:len(calls)-1]
		} else {
			hint := w.slotOf[e.Func]
			if e.Kind != Enter || hint.segment != segment || hint.process != w.process || hint.slot >= nearSlots || len(calls) == cap(calls) {
				break
			}
			s := &w.slots[hint.slot]
			if e.Number != s.next || e.Number == 0 {
				break
			}
			s.next++
			s.Calls++
			newCodes[done], calls = byte(firstSlot+hint.slot), calls[:len(calls)+1]
			c := &calls[len(calls)-1]
			c.start, c.number, c.function, c.thread, c.flags = int64(e.Time), e.Number, e.Func, e.Thread, 0
			if c.detail != nil {
				c.detail = nil
			}
		}
		newDeltas[done], time = byte(delta), int64(e.Time)
	}
	w.codes, w.deltas = codes[:len(codes)+done], deltas[:len(deltas)+done]
	w.stacks[w.stack], w.time, w.latest = calls, time, max(w.latest, time)
	return done
}

func (w *segmentWriter) addOther(e *Event) {
	if delta := int64(e.Time) - w.time; uint64(delta) < wideDelta {
		w.deltas = append(w.deltas, byte(delta))
	} else {
		w.deltas, w.extras = append(w.deltas, wideDelta), binary.AppendUvarint(w.extras, zigzag(delta))
	}
	w.time = int64(e.Time)
	w.latest = max(w.latest, w.time)
	switch e.Kind {
	case Enter:
		w.addEnter(e)
	case Exit:
		w.addExit(e)
	default:
		w.addFull(e)
	}
}

func (w *segmentWriter) addFull(e *Event) {
	w.codes, w.extras = append(w.codes, codeFull), appendDetail(append(w.extras, byte(e.Kind), byte(e.Flags)), e.Detail)
}

// appendValues spells what addFull would for a Values event.
func appendValues[Text string | []byte](extras []byte, entry uint64, captured Text) []byte {
	extras = binary.AppendUvarint(append(extras, byte(Values), 0, hasDetail|hasText, 0), entry)
	return append(binary.AppendUvarint(extras, uint64(len(captured))), captured...)
}

func (w *segmentWriter) addEnter(e *Event) {
	index := w.slotFor(e)
	s := &w.slots[index]
	switch {
	case e.Flags != 0 || e.Detail != nil || e.Number != s.next:
		w.epoch++
		w.addFull(e)
		w.extras = appendNumbers(w.extras, uint64(index), zigzag(int64(e.Number-s.next)))
	case index >= nearSlots:
		w.codes, w.extras = append(w.codes, codeFar), binary.AppendUvarint(w.extras, uint64(index))
	default:
		w.codes = append(w.codes, byte(firstSlot+index))
	}
	s.noteLast()
	s.Lowest = min(cmp.Or(s.Lowest, e.Number), cmp.Or(e.Number, s.Lowest))
	s.next = e.Number + bit(e.Number != 0)
	s.Calls += bit(e.Flags&NoStart == 0)
	w.stacks[w.stack] = append(w.stacks[w.stack], openCall{w.time, e.Number, e.Detail, e.Func, e.Thread, e.Flags})
}

// noteLast brings Highest up to date, which the hot loop does not.
func (s *slot) noteLast() {
	if s.Lowest != 0 && s.next != 0 {
		s.Highest = max(s.Highest, s.next-1)
	}
}

func (w *segmentWriter) slotFor(e *Event) uint32 {
	hint := &w.slotOf[e.Func]
	if hint.segment == w.number+1 && hint.process == w.process {
		return hint.slot
	}
	key := [2]uint32{w.process, e.Func}
	index, isKnown := w.allSlots[key]
	if !isKnown {
		index = uint32(len(w.slots))
		w.allSlots[key], w.slots = index, append(w.slots, slot{Called: Called{Func: e.Func, Process: w.process, next: e.Number}, first: e.Number})
	}
	*hint = slotHint{w.number + 1, w.process, index}
	return index
}

func (w *segmentWriter) addExit(e *Event) {
	calls := w.stacks[w.stack]
	c := calls[len(calls)-1]
	w.stacks[w.stack] = calls[:len(calls)-1]
	if e.Flags == c.flags {
		w.codes = append(w.codes, codeExit)
	} else {
		w.addFull(e)
		w.extras = binary.AppendUvarint(w.extras, uint64(e.exception))
	}
	if int64(e.Duration) < w.threshold {
		return
	}
	long := *e
	long.Number = c.number
	for w.long = append(w.long, long); len(w.long) > mostLongCalls; {
		w.threshold += w.threshold/2 + 1
		w.long = slices.DeleteFunc(w.long, func(l Event) bool { return int64(l.Duration) < w.threshold })
	}
}

// seal returns the segment, and goes on in the memory of one that is done with.
func (w *segmentWriter) seal(spare encodedSegment) encodedSegment {
	threshold := uint64(w.threshold)
	if w.reader.NoTime {
		threshold = 0
	}
	w.sums = appendNumbers(w.sums, zigzag(w.start), w.written, uint64(len(w.deltas)), bit(w.isContinued), threshold, uint64(len(w.slots)))
	for i := range w.slots {
		s := &w.slots[i]
		s.noteLast()
		w.sums = appendNumbers(w.sums, uint64(s.Func), uint64(s.Process), s.Calls, s.first, zigzag(int64(s.Lowest-s.first)), s.Highest-s.Lowest)
	}
	w.sums = appendNumbers(w.sums, uint64(len(w.long)))
	for _, l := range w.long {
		w.sums = appendNumbers(w.sums, uint64(l.Stack), uint64(l.Thread), uint64(l.Func), uint64(l.Depth), l.Number, uint64(l.Flags))
		if l.Flags&Thrown != 0 {
			w.sums = appendNumbers(w.sums, uint64(l.exception))
		}
		w.sums = appendNumbers(w.sums, zigzag(int64(l.Time)-w.start), uint64(l.Duration))
	}
	sealed := w.encodedSegment
	w.written, w.isBegun = w.events(), false
	w.encodedSegment = encodedSegment{
		number: sealed.number + 1, latest: sealed.latest,
		sums: spare.sums[:0], open: spare.open[:0], codes: spare.codes[:0], deltas: spare.deltas[:0], extras: spare.extras[:0],
	}
	return sealed
}

// events returns how many it has been given.
func (w *segmentWriter) events() uint64 { return w.written + uint64(len(w.deltas)) }
