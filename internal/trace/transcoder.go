package trace

import (
	"encoding/binary"
	"slices"
	"time"

	"cwrap/internal/format/wire"
)

// transcoder is the packer's short cut while one lane runs alone. It turns a run of usual events straight into a segment's
// codes and deltas, and makes no Event. Only at the run's end does it bring the Reader and the segmentWriter up to date.
// Whatever is unusual ends the run, and goes the long way.
type transcoder struct {
	reader *Reader
	writer *segmentWriter

	slots   []knownSlot        // by a function's id in the lane's process
	entered [longestRun]uint32 // the slots of the run's calls
	touched []uint32           // each of those once
	open    [runDepth]runCall
}

const (
	longestRun = 8192
	runDepth   = 512 // of the calls that a run can hold open
	runReach   = 32  // of the calls from before it that it can end
)

// knownSlot says that a function's calls have the numbers that its slot expects, for as long as the epoch is the same.
type knownSlot struct {
	epoch uint64
	slot  uint32
}

type runCall struct {
	start   int64
	entered int // its place in entered
}

// run is the progress of one.
type run struct {
	data          []byte
	codes, deltas []byte // the room for them
	epoch         uint64 // changes with whatever could make a knownSlot untrue
	wide          uint32 // the least delta that is not usual
	time          int64

	read, events, entries int
	depth, lowest         int // in open
}

// transcode takes as many events as it can, and returns their number.
func (t *transcoder) transcode() int {
	l, w := t.lane(), t.writer
	if l == nil {
		return 0
	}
	room := min(longestRun, w.size-len(w.deltas))
	w.codes, w.deltas = slices.Grow(w.codes, room), slices.Grow(w.deltas, room)
	t.slots = extend(t.slots, len(l.process.functions))
	reach := t.loadOpenCalls(l.stack.frames)
	r := run{
		data: l.window, codes: w.codes[len(w.codes):][:room], deltas: w.deltas[len(w.deltas):][:room],
		epoch: w.epoch + t.reader.skips, wide: wideDelta, time: w.time, depth: reach, lowest: reach,
	}
	if t.reader.NoTime {
		r.wide = 1
	}
	for t.takeUsual(&r); t.takeOther(&r, l); {
		t.takeUsual(&r)
	}
	t.numberCalls(&r, l, reach)
	l.window, l.tick = r.data[r.read:], l.tick+uint64(r.time-w.time)
	l.next = max(l.next, l.tick)
	w.codes, w.deltas = w.codes[:len(w.codes)+r.events], w.deltas[:len(w.deltas)+r.events]
	w.time, w.latest = r.time, max(w.latest, r.time)
	return r.events
}

// lane returns the one that runs alone, if the writer is at the same place in it as the Reader.
func (t *transcoder) lane() *lane {
	r, w := t.reader, t.writer
	if len(r.ready) != 1 || len(r.endings) > 0 || r.err != nil || r.live != nil && r.lanesBeforeMark == 0 || !w.isBegun || w.isFull() {
		return nil
	}
	l := r.ready[0]
	if l.stack == nil || l.process.uncertain || l.stack.index != w.stack || l.thread != w.thread || int64(r.clock.time(l.tick)) != w.time {
		return nil
	}
	return l
}

// loadOpenCalls returns how many of the innermost calls the run may end.
func (t *transcoder) loadOpenCalls(frames []frame) (reach int) {
	for reach < min(runReach, len(frames)) && frames[len(frames)-1-reach].flags == 0 {
		reach++
	}
	for i, f := range frames[len(frames)-reach:] {
		t.open[i].start = int64(f.start)
	}
	return reach
}

// takeUsual is the hot loop. It takes calls and returns that need one code and one delta.
func (t *transcoder) takeUsual(r *run) {
	data, slots, threshold := r.data[r.read:], t.slots, t.writer.threshold
	codes, deltas := r.codes, r.deltas[:len(r.codes)]
	time, events, entries, depth := r.time, r.events, r.entries, r.depth
	// The bytes after an event tell whether a hole has taken its end.
	for ; len(data) >= 8 && events < len(codes); events++ {
		word := binary.LittleEndian.Uint32(data)
		if word&wire.ReturnTag != 0 {
			delta := uint32(uint16(word) >> 1)
			if delta >= r.wide || depth == 0 || time+int64(delta)-t.open[(depth-1)%runDepth].start >= threshold {
				break
			}
			if depth--; depth < r.lowest {
				r.lowest = depth
			}
			codes[events], deltas[events], time, data = codeExit, byte(delta), time+int64(delta), data[2:]
			continue
		}
		id, delta := word>>wire.CallFuncShift, word>>2&(1<<wire.CallDeltaBits-1)
		if word&wire.CallTag == 0 || delta >= r.wide || int(id) >= len(slots) || depth == runDepth || binary.LittleEndian.Uint32(data[2:]) == 0 {
			break
		}
		known := slots[id]
		if known.epoch != r.epoch || known.slot >= nearSlots {
			break
		}
		codes[events], deltas[events], time, data = byte(firstSlot+known.slot), byte(delta), time+int64(delta), data[4:]
		t.entered[entries%longestRun], t.open[depth%runDepth] = known.slot, runCall{time, entries}
		entries++
		depth++
	}
	r.read, r.time, r.events, r.entries, r.depth = len(r.data)-len(data), time, events, entries, depth
}

// takeOther takes one event that needs more, and reports false if it must go the long way.
func (t *transcoder) takeOther(r *run, l *lane) bool {
	data, w := r.data[r.read:], t.writer
	if len(data) < 8 || r.events == len(r.codes) {
		return false
	}
	unit := binary.LittleEndian.Uint16(data)
	delta := int64(shortDelta(unit))
	switch {
	case delta > 0 && t.reader.NoTime:
		return false
	case unit&wire.ReturnTag != 0:
		if r.depth == 0 || r.time+delta-t.open[r.depth-1].start >= w.threshold {
			return false
		}
		t.addEvent(r, codeExit, delta, 2)
		r.depth--
		r.lowest = min(r.lowest, r.depth)
	case unit&wire.CallTag != 0:
		slot, isKnown := t.slotOf(l.process, binary.LittleEndian.Uint32(data)>>wire.CallFuncShift, r.epoch)
		if !isKnown || r.depth == runDepth || endsInZeros(data, 4) {
			return false
		}
		if slot < nearSlots {
			t.addEvent(r, byte(firstSlot+slot), delta, 4)
		} else {
			t.addEvent(r, codeFar, delta, 4)
			w.extras = binary.AppendUvarint(w.extras, uint64(slot))
		}
		t.entered[r.entries], t.open[r.depth] = slot, runCall{r.time, r.entries}
		r.entries++
		r.depth++
	default:
		entry, captured, size := shortValues(data)
		if size == 0 || entry == 0 {
			return false
		}
		t.addEvent(r, codeFull, 0, size)
		w.extras = appendValues(w.extras, entry, captured)
	}
	return true
}

func (t *transcoder) addEvent(r *run, code byte, delta int64, size int) {
	r.codes[r.events], r.deltas[r.events] = code, byte(min(delta, wideDelta))
	if delta >= wideDelta {
		t.writer.extras = binary.AppendUvarint(t.writer.extras, zigzag(delta))
	}
	r.time, r.read, r.events = r.time+delta, r.read+size, r.events+1
}

// slotOf finds a function's slot, if it has one that expects the number that the Reader would give.
func (t *transcoder) slotOf(p *process, id uint32, epoch uint64) (slot uint32, isKnown bool) {
	if id == 0 || int(id) >= len(p.functions) {
		return 0, false
	}
	if t.slots[id].epoch == epoch {
		return t.slots[id].slot, true
	}
	w, function := t.writer, p.functions[id]
	if int(function) >= len(w.slotOf) {
		return 0, false
	}
	hint := w.slotOf[function]
	if hint.segment != w.number+1 || hint.process != w.process || w.slots[hint.slot].next != *p.numbers.slot(function)+1 {
		return 0, false
	}
	t.slots[id] = knownSlot{epoch, hint.slot}
	return hint.slot, true
}

// numberCalls counts the run's calls, and gives both stacks those that it has left open.
func (t *transcoder) numberCalls(r *run, l *lane, reach int) {
	w, s := t.writer, l.stack
	ended := reach - r.lowest
	frames, calls := s.frames[:len(s.frames)-ended], w.stacks[w.stack][:len(w.stacks[w.stack])-ended]
	counted := 0
	for _, open := range t.open[r.lowest:r.depth] {
		t.count(t.entered[counted : open.entered+1])
		counted = open.entered + 1
		slot := &w.slots[t.entered[open.entered]]
		frames = append(frames, frame{start: time.Duration(open.start), function: slot.Func})
		calls = append(calls, openCall{start: open.start, number: slot.next + uint64(slot.uncounted) - 1, function: slot.Func, thread: w.thread})
	}
	t.count(t.entered[counted:r.entries])
	s.frames, w.stacks[w.stack] = frames, calls
	for _, index := range t.touched {
		slot := &w.slots[index]
		slot.next, slot.Calls, slot.uncounted = slot.next+uint64(slot.uncounted), slot.Calls+uint64(slot.uncounted), 0
		*l.process.numbers.slot(slot.Func) = slot.next - 1
	}
	t.touched = t.touched[:0]
}

func (t *transcoder) count(entered []uint32) {
	slots := t.writer.slots
	for _, index := range entered {
		if slots[index].uncounted++; slots[index].uncounted == 1 {
			t.touched = append(t.touched, index)
		}
	}
}
