package trace

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"cwrap/internal/format/wire"
)

// smallestWaitSlot has room for a usual chunk of waits, so that the flight recorder can use any slot for the next.
const smallestWaitSlot = 16 << 10

// Offsets in the content of a chunk of waits, which starts with the first tick of its period.
const (
	periodEnd     = 8
	periodWatches = 16
)

// WaitLog adds waits to a Recording. It has a mapping of its own, so another goroutine may use it.
type WaitLog struct {
	recording Recording
	room      int        // 0 if all waits are kept
	slots     []waitSlot // the oldest first
	taken     int
	isEnding  bool
}

type waitSlot struct {
	offset int64
	size   int
}

// WaitLog returns a log that writes over its oldest chunks once they take that many bytes, unless room is 0.
func (rec *Recording) WaitLog(room int) *WaitLog {
	return &WaitLog{recording: Recording{mapping: mapping{file: rec.file}}, room: room}
}

// Clock returns wire.ClockCounter or wire.ClockMonotonic, or 0 until a process has begun to record.
func (l *WaitLog) Clock() uint32 { return l.recording.load32(wire.HeaderClock) }

// SetStatus says whether waits are noted. Like all failures of the log, one here leaves them unknown to readers.
func (l *WaitLog) SetStatus(status WaitStatus) {
	_ = l.recording.word64(wire.HeaderWaits).Store(uint64(status.Error)<<32 | uint64(status.Code))
}

// MarkLost says that the kernel has dropped events.
func (l *WaitLog) MarkLost() {
	_, _ = l.recording.word32(wire.HeaderFlags).Update(func(flags uint32) uint32 { return flags | wire.FlagWaitsLost })
}

// ExpectEnd says that the next chunks are the last, and so need no room for others to use.
func (l *WaitLog) ExpectEnd() { l.isEnding = true }

// Add writes the chunk for a period.
func (l *WaitLog) Add(from, to uint64, watches []Watch) error {
	content := EncodeWaits(from, to, watches)
	if l.room == 0 {
		_, err := l.recording.addChunk(wire.KindWaits, content)
		return err
	}
	size := max(wire.BlockSize, 1<<bits.Len(uint(wire.ChunkContent+len(content)-1)))
	if !l.isEnding {
		size = max(size, smallestWaitSlot)
	}
	if i := slices.IndexFunc(l.slots, func(s waitSlot) bool { return s.size >= size }); i >= 0 && l.taken+size > l.room {
		slot := l.slots[i]
		l.slots = append(slices.Delete(l.slots, i, i+1), slot)
		return l.overwrite(slot, content)
	}
	offset, err := l.recording.addChunk(wire.KindWaits, append(content, make([]byte, size-wire.ChunkContent-len(content))...))
	if err == nil {
		l.slots, l.taken = append(l.slots, waitSlot{offset, size}), l.taken+size
	}
	return err
}

// overwrite leaves the chunk an empty period while its content changes.
func (l *WaitLog) overwrite(slot waitSlot, content []byte) error {
	start := slot.offset + wire.ChunkContent
	if err := l.recording.word64(start + periodEnd).Store(0); err != nil {
		return err
	}
	if _, err := l.recording.file.WriteAt(content[periodWatches:], start+periodWatches); err != nil {
		return err
	}
	if err := l.recording.word64(start).Store(binary.LittleEndian.Uint64(content)); err != nil {
		return err
	}
	return l.recording.word64(start + periodEnd).Store(binary.LittleEndian.Uint64(content[periodEnd:]))
}

// waitsHaveChanged reports whether a chunk was being overwritten while its data was read.
func (m *mapping) waitsHaveChanged(c chunk, data []byte) bool {
	const end = wire.ChunkContent + periodEnd
	return len(data) < end+8 || u64(data, end) == 0 || u64(data, end) != m.word64(c.offset+end).Load()
}

// Close frees the log. The Recording stays open.
func (l *WaitLog) Close() { l.recording.unmap() }
