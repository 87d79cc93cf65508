package trace_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func TestForeignFiles(t *testing.T) {
	newer := tracetest.New().Bytes()
	newer[wire.HeaderVersion] = 3
	for content, want := range map[string]string{
		"":                  "empty",
		"\x7fELF and more":  "not a cwrap trace",
		wire.Magic + "\x01": "cut short at offset 9",
		string(newer):       "format version 3",
	} {
		if _, err := trace.NewReader(strings.NewReader(content), int64(len(content))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCutFileYieldsAllThatIsThere(t *testing.T) {
	b := tracetest.New()
	b.ChunkSize = wire.BlockSize
	thread := b.Process(1).Thread(1).Enter("main")
	for range 2000 {
		thread.Call("f", 1)
	}
	data := b.Bytes()
	const bytesPerCall, firstEvents, overheadPerChunk = 6, 3 * wire.BlockSize, 160
	for size := wire.BlockSize; size < len(data)-wire.BlockSize; size += 61 {
		r, events := read(t, data[:size])
		if r.Damaged != 1 || r.Damage[0].Offset != int64(size) {
			t.Fatalf("cut at %d: damage is %v", size, r.Damage)
		}
		readable := size - firstEvents - (size/wire.BlockSize-2)*overheadPerChunk
		if calls := len(events) / 2; size > firstEvents && calls < readable/bytesPerCall {
			t.Fatalf("cut at %d: only %d calls", size, calls)
		}
	}
}

func TestReadingGoesOnAfterDamage(t *testing.T) {
	const damaged = 4 * wire.BlockSize
	for name, c := range map[string]struct {
		offset int
		bytes  string
		want   int64
	}{
		"chunk magic":      {damaged, "junk", damaged},
		"chunk size":       {damaged + wire.ChunkSize, "\x01", damaged},
		"zeros":            {damaged + wire.EventsContent, "\x00\x00", damaged + wire.EventsContent},
		"huge operation":   {damaged + wire.EventsContent, "\x1c\xff\xff\xff\xff\xff", damaged + wire.EventsContent},
		"unknown function": {damaged + wire.EventsContent + 10, "\x02\x00\xff\xff", damaged + wire.EventsContent + 10},
	} {
		b := tracetest.New()
		b.ChunkSize = wire.BlockSize
		thread := b.Process(1).Thread(1).Enter("main")
		for range 2000 {
			thread.Call("f", 1)
		}
		thread.Call("last", 1).Exit()
		data := b.Bytes()
		copy(data[c.offset:], c.bytes)
		r, events := read(t, data)
		outline := tracetest.Outline(&r.Trace, events)
		if r.Damaged != 1 || r.Damage[0].Offset != c.want || !strings.Contains(outline, "~) ... ~main(") || !strings.HasSuffix(outline, "last#0( ) )") {
			t.Errorf("%s: damage is %v, and the events end in %s", name, r.Damage, outline[len(outline)-40:])
		}
	}
}

// readAnything fails unless the data is refused, or read as balanced events within bounded memory.
func readAnything(t *testing.T, data []byte) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return
	}
	for _, e := range tracetest.All(t, r) {
		_, _, _ = r.Functions[e.Func], r.Stacks[e.Stack], r.Threads[e.Thread]
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20+1000*uint64(len(data)) {
		t.Fatalf("%d bytes were allocated for a file of %d", allocated, len(data))
	}
}

func variedTrace() []byte {
	b := tracetest.New()
	p := b.Process(1, "varied", "argument")
	a := p.Thread(1).Name("one").Enter("main").Message(trace.Params, "x").Values(1, "v").Limit("f")
	a.Switch(p.Fiber(1)).EnterLong("f", 9, 1, 2).Unwind().Switch(a.Own).Fork(2).Call("g", 1<<20).Exit()
	p.Count("f", 3).End(0, 11)
	return b.Bytes()
}

func TestRandomDamage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sound := variedTrace()
	for range 3000 {
		data := slices.Clone(sound)
		for range 1 + random.IntN(3) {
			at := random.IntN(len(data)/wire.BlockSize)*wire.BlockSize + random.IntN(110)
			if random.IntN(3) == 0 {
				binary.LittleEndian.PutUint32(data[at:], ^uint32(0)>>random.IntN(32))
			} else {
				data[at] = byte(random.IntN(1 << (1 + random.IntN(8))))
			}
		}
		readAnything(t, data)
	}
}

// FuzzReader takes the start of each block, since mutating the zeros between them finds nothing.
// Run it with -fuzzminimizetime 1x, or it spends its time shrinking inputs.
func FuzzReader(f *testing.F) {
	const kept = 128
	var seed []byte
	for block := range slices.Chunk(variedTrace(), wire.BlockSize) {
		seed = append(seed, block[:kept]...)
	}
	f.Add(seed, uint16(0))
	f.Fuzz(func(t *testing.T, starts []byte, cut uint16) {
		var data []byte
		for start := range slices.Chunk(starts, kept) {
			data = append(append(data, start...), make([]byte, wire.BlockSize-len(start))...)
		}
		readAnything(t, data[:len(data)-min(int(cut), len(data))])
	})
}
