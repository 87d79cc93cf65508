package trace

import (
	"time"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/wire"
)

// Catching tells how a recording was narrowed down to what matters while it ran.
type Catching struct {
	CanCatch       bool          // its first writer knew of snapshots, pauses and a least time
	MinTime        time.Duration // shorter calls were dropped
	WasPaused      bool          // some calls were made while it was paused
	LevelsIgnored  bool          // the program tried to change the text log
	SnapshotsAsked uint64
	MostSnapshots  uint64 // 0 if nobody was there to save any

	isSnapshot bool
}

func readCatching(h []byte) Catching {
	flags := u32(h, wire.HeaderFlags)
	return Catching{
		CanCatch:       flags&wire.FlagCatches != 0,
		MinTime:        time.Duration(u64(h, wire.HeaderMinTime)),
		WasPaused:      flags&wire.FlagPaused != 0,
		LevelsIgnored:  flags&wire.FlagLevelsIgnored != 0,
		SnapshotsAsked: u64(h, wire.HeaderSnapshotsAsked),
		MostSnapshots:  uint64(u32(h, wire.HeaderMostSnapshots)),
		isSnapshot:     flags&wire.FlagSnapshot != 0,
	}
}

// Snapshot says why a flight recorder was saved.
type Snapshot struct {
	Number uint64
	Time   time.Duration // at which it was asked for, and ends
	TID    int           // of the thread that asked
	Why    string        // what the program said, not escaped

	// These are set if a slow call asked for it.
	Func       uint32
	Call       uint64 // its number
	Duration   time.Duration
	LacksStart bool // some events of its process from during the call were overwritten

	process *process
	began   uint64
}

// snapshotRequest is the content of a snapshot chunk.
type snapshotRequest struct {
	number, tick          uint64
	tid                   int
	function, call, began uint64
	overwritten           uint64
	why                   string
}

func readSnapshotRequest(f *cursor.Cursor) snapshotRequest {
	return snapshotRequest{
		number: f.Uvarint(), tick: f.Uvarint(), tid: readInt(f),
		function: f.Uvarint(), call: f.Uvarint(), began: f.Uvarint(), overwritten: f.Uvarint(), why: f.Text(),
	}
}

func (r *Reader) addSnapshot(c chunk, f *cursor.Cursor) {
	request, p := readSnapshotRequest(f), r.process(c.process)
	if f.Failed() || request.function >= uint64(len(p.functions)) {
		f.Fail()
		return
	}
	end := r.clock.time(request.tick)
	r.Snapshot = &Snapshot{
		Number: request.number, Time: end, TID: request.tid, Why: request.why,
		Func: p.functions[request.function], Call: request.call, Duration: end - r.clock.time(request.began),
		process: p, began: request.began,
	}
	p.lastTick = request.tick
}

// finishSnapshot is called once each lane's chunks are in order.
func (r *Reader) finishSnapshot() {
	s := r.Snapshot
	if s == nil || s.Func == 0 {
		return
	}
	for _, l := range r.lanes {
		expected := uint32(0)
		for _, c := range l.chunks {
			followsLoss := c.sequence != expected
			s.LacksStart = s.LacksStart || l.process == s.process && followsLoss && c.tick > s.began
			expected = c.sequence + 1
		}
	}
}
