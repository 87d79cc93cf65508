package waits

import (
	"encoding/binary"
	"reflect"
	"testing"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
)

func newThreads(changes ...change) *threads {
	ts := &threads{identify: func(_, tid int) trace.ThreadID { return trace.ThreadID{TID: tid} }, alive: map[int32]*thread{}}
	for _, c := range changes {
		ts.apply(c, c.time)
	}
	return ts
}

func at(time uint64, kind changeKind) change { return change{time: time, tid: 1, kind: kind} }

func watched(since, until, before uint64, waits ...trace.Wait) trace.Watch {
	return trace.Watch{Thread: trace.ThreadID{TID: 1}, Since: since, Until: until, Before: before, Waits: waits}
}

func expect(t *testing.T, name string, got []trace.Watch, want ...trace.Watch) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", name, got, want)
	}
}

func TestChangesBecomeWaits(t *testing.T) {
	block := func(from, to uint64) trace.Wait { return trace.Wait{From: from, To: to, State: trace.Blocked} }
	preempt := func(from, to uint64) trace.Wait { return trace.Wait{From: from, To: to, State: trace.Preempted} }

	ts := newThreads(at(10, seenRunning), at(20, preempted), at(30, switchedIn), at(40, blocked))
	expect(t, "first period", ts.cut(50), watched(10, 50, 0, preempt(20, 30), block(40, 50)))
	ts.forget(60)
	ts.apply(at(70, switchedIn), 70)
	expect(t, "after a loss", ts.cut(99), watched(10, 60, 20, block(50, 60)), watched(70, 99, 0))

	expect(t, "an id that is used again", newThreads(at(10, switchedIn), at(20, ended), at(30, switchedIn)).cut(99), watched(10, 20, 0), watched(30, 99, 0))
	expect(t, "reported twice", newThreads(at(10, blocked), at(11, blocked), at(20, switchedIn), at(21, switchedIn)).cut(99), watched(10, 99, 0, block(10, 20)))
	expect(t, "deadlocked", newThreads(at(10, foundBlocked)).cut(99), watched(10, 99, 0, block(10, 99)))
	expect(t, "found in the queue", newThreads(at(10, foundRunnable), at(20, switchedIn)).cut(99), watched(10, 99, 0, preempt(10, 20)))
	expect(t, "found as it fell asleep", newThreads(at(10, foundBlocked), at(20, blocked)).cut(99), watched(10, 99, 0, block(20, 99)))
	expect(t, "known before it is found", newThreads(at(10, switchedIn), at(20, foundBlocked)).cut(99), watched(10, 99, 0))
}

func TestRingWrapsAndTellsWhenItWasFull(t *testing.T) {
	const recordSize = 24
	r := &ring{data: make([]byte, 1024), control: new(unix.PerfEventMmapPage)}
	var written uint64
	for _, count := range []int{30, 30, len(r.data) / recordSize} {
		var want []change
		for range count {
			written++
			record, _ := binary.Append(nil, binary.LittleEndian, struct {
				Kind       uint32
				Misc, Size uint16
				PID, TID   int32
				Time       uint64
			}{unix.PERF_RECORD_SWITCH, unix.PERF_RECORD_MISC_SWITCH_OUT, recordSize, 0, 1, written})
			copy(r.data, record[copy(r.data[r.control.Data_head%uint64(len(r.data)):], record):])
			r.control.Data_head += recordSize
			want = append(want, at(written, blocked))
		}
		if got, wasFull := r.fetch(nil); !reflect.DeepEqual(got, want) || wasFull != (count > 30) {
			t.Errorf("%d records: got %v, %v", count, got, wasFull)
		}
	}
}

func TestTimesBecomeTicksOfTheTracesClock(t *testing.T) {
	first, second := reading{raw: 100, counter: 5000, monotonic: 900}, reading{raw: 200, counter: 5300, monotonic: 1000}
	for clock, want := range map[uint32]uint64{0: 0, wire.ClockCounter: 5150, wire.ClockMonotonic: 950} {
		if got := between(first, second, clock)(150); got != want {
			t.Errorf("clock %d: got %d, want %d", clock, got, want)
		}
	}
}
