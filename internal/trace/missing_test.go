package trace_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

const block = wire.BlockSize

// twoThreads has a process, a module, three chunks of one thread, one of another, and the end: a block each.
func twoThreads(closed bool) []byte {
	b := tracetest.New()
	b.ChunkSize, b.Closed = block, closed
	p := b.Process(1)
	main := p.Thread(1)
	for range 1500 {
		main.Call("f", 1)
	}
	p.Thread(2).Call("g", 1)
	p.End(0, 9)
	return b.Bytes()
}

func withEnd(data []byte, end int) []byte {
	binary.LittleEndian.PutUint64(data[wire.HeaderEnd:], uint64(end))
	return data
}

func TestAnyZerosInAClosedFileAreDamage(t *testing.T) {
	whole := twoThreads(true)
	for from := block; from < len(whole); from += block {
		for to := from + block; to <= len(whole); to += block {
			data := slices.Clone(whole)
			clear(data[from:to])
			if r, _ := read(t, data); r.Damaged == 0 || r.Damage[0].Offset != int64(from) {
				t.Errorf("zeros from %d to %d: damage is %v", from, to, r.Damage)
			}
		}
	}
}

func TestZerosThatNoWriterCanHaveLeftAreDamage(t *testing.T) {
	for name, change := range map[string]func([]byte) []byte{
		"before a later chunk of the process": func(data []byte) []byte { clear(data[5*block : 6*block]); return data },
		"more than a chunk": func(data []byte) []byte {
			return append(data[:5*block], make([]byte, wire.LargestEventsChunk+block)...)
		},
		"the copies of a writer's own chunk": func(data []byte) []byte {
			own := data[4*block:]
			binary.LittleEndian.PutUint32(own[wire.EventsSequence:], 3)
			binary.LittleEndian.PutUint32(own[wire.ChunkUsed:], wire.EventsContent)
			clear(data[5*block:])
			return data
		},
		"in a table of functions": func(data []byte) []byte {
			clear(data[2*block+bytes.Index(data[2*block:], []byte("\x01g")) : 3*block])
			return data
		},
	} {
		if r, _ := read(t, change(twoThreads(false))); r.Damaged == 0 {
			t.Errorf("%s: no damage was reported", name)
		}
	}
}

func TestWhatAKilledWriterLeavesIsNoDamage(t *testing.T) {
	const claimed = 64 * block
	begun := make([]byte, block)
	copy(begun, wire.ChunkMagic)
	binary.LittleEndian.PutUint32(begun[wire.ChunkSize:], claimed)
	for name, change := range map[string]func([]byte) []byte{
		"a claim": func(data []byte) []byte {
			return withEnd(slices.Insert(data, len(data)-block, make([]byte, claimed)...), len(data)+claimed)
		},
		"half a copy": func(data []byte) []byte { return withEnd(append(data, begun...), len(data)+claimed) },
		"a table without its head": func(data []byte) []byte {
			table := append(make([]byte, wire.ChunkContent), bytes.Repeat([]byte{'x'}, 2*block-wire.ChunkContent)...)
			return withEnd(append(data, table...), len(data)+len(table))
		},
		"a chunk that it was using again": func(data []byte) []byte { clear(data[5*block+wire.ChunkKind:][:4]); return data },
	} {
		if r, _ := read(t, change(twoThreads(true))); r.Damaged > 0 {
			t.Errorf("%s: damage is %v", name, r.Damage)
		}
	}
}

func newRecording(t *testing.T) (rec *trace.Recording, path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "a.trace")
	file, err := os.Create(path)
	if err == nil {
		rec, err = trace.NewRecording(file, trace.RecordingOptions{Follow: true})
	}
	if err != nil {
		t.Fatal(err)
	}
	return rec, path
}

func TestARecordingIsUnfinishedUntilItIsClosed(t *testing.T) {
	rec, path := newRecording(t)
	isUnfinished := func() bool {
		r, err := trace.Open(path)
		if err != nil || r.Close() != nil {
			t.Fatal(err)
		}
		return r.Unfinished
	}
	if before, err := isUnfinished(), rec.Close(); !before || err != nil || isUnfinished() {
		t.Errorf("unfinished: %v before closing, %v after; %v", before, isUnfinished(), err)
	}
}

func TestARecordingThatIsCutShortGivesErrors(t *testing.T) {
	rec, path := newRecording(t)
	follower := rec.Follow()
	if err := os.Truncate(path, 0); err != nil {
		t.Fatal(err)
	}
	_, following := follower.Next()
	follower.Wait()
	for _, err := range []error{following, rec.AddEnd(trace.End{}), rec.AddWatched(1, rec.Age())} {
		if err == nil || errors.Is(err, trace.ErrIdle) || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("got %v", err)
		}
	}
	writer, err := os.Open(path)
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: wire.LockFollower, Len: 1}
	if err := errors.Join(err, unix.FcntlFlock(writer.Fd(), unix.F_OFD_GETLK, &lock), writer.Close(), rec.Close()); err != nil {
		t.Error(err)
	}
	if lock.Type != unix.F_UNLCK {
		t.Error("writers would go on waiting for a follower that cannot answer")
	}
}

// The second half of a call holds most of its function's id, and a message's text comes last.
func TestAnEventThatZerosCutInTwoIsNotShown(t *testing.T) {
	b := tracetest.New()
	thread := b.Process(1).Thread(1).Call("a", 1).Call("b", 1).Call("c", 1).Call("d", 1)
	thread.Enter("e").Message(trace.Line, "some text").Exit().Call("e", 1)
	whole := b.Bytes()
	_, events := read(t, whole)
	for from := 3*block + wire.EventsContent; from < 3*block+120; from += 2 {
		data := slices.Clone(whole)
		clear(data[from:])
		_, left := read(t, data)
		for i, e := range left {
			if e.Kind == trace.Enter && e.Func != events[i].Func || e.Kind == trace.Message && e.Detail.Text != "some text" {
				t.Errorf("zeros from %d gave the event %+v", from, e)
			}
		}
	}
}
