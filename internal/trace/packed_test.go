package trace_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"cwrap/internal/format/framing"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func pack(t testing.TB, recorded []byte) []byte {
	packed, err := trace.PackInSegmentsOf(300, recorded)
	if err != nil {
		t.Fatal(err)
	}
	return packed
}

// readRest is for a range, whose calls need not end in it.
func readRest(t testing.TB, r *trace.Reader) (carried, own []trace.Event) {
	for {
		events, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return carried, own
		case err != nil:
			t.Fatal(err)
		case r.IsCarried():
			carried = append(carried, events...)
		default:
			own = append(own, events...)
		}
	}
}

func checkSame(t testing.TB, what string, got, want []trace.Event) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("%s: event %d is\n%+v, want\n%+v", what, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d events, want %d", what, len(got), len(want))
	}
}

func describeTables(r *trace.Reader) string {
	text := fmt.Sprintf("%+v %+v %+v %v %v", r.Header, r.Functions, r.End, r.Counts, r.Gaps)
	for _, thread := range r.Threads {
		text += fmt.Sprint("\n", thread.Process.PID, thread.Process.Args, thread.TID, thread.Name)
	}
	for _, stack := range r.Stacks {
		text += fmt.Sprint("\n", stack.Process.Index, stack.Thread, stack.Fiber)
	}
	for _, module := range r.Modules() {
		text += fmt.Sprintf("\n%s %v %x", module.Path, module.Functions, module.Plan)
	}
	return text
}

func TestPackingChangesNothing(t *testing.T) {
	traces := map[string][]byte{"varied": variedTrace(), "empty": tracetest.New().Bytes()}
	for _, name := range []string{"version1", "gaps"} {
		traces[name] = readFile(t, "testdata/"+name+".trace")
	}
	for seed := range uint64(20) {
		traces[fmt.Sprint("seed ", seed)] = tracetest.Eventful(seed, 8000).Bytes()
	}
	for name, recorded := range traces {
		original, want := read(t, recorded)
		packed, got := read(t, pack(t, recorded))
		checkSame(t, name, got, want)
		if got, want := describeTables(packed), describeTables(original); got != want || packed.Damaged != original.Damaged {
			t.Fatalf("%s: the tables are\n%s\nwant\n%s\ndamage: %v", name, got, want, packed.Damage)
		}
	}
}

func readFile(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func openCallsAfter(events []trace.Event) (open []trace.Event) {
	stacks := make([][]trace.Event, 64)
	for _, e := range events {
		switch e.Kind {
		case trace.Enter:
			stacks[e.Stack] = append(stacks[e.Stack], e)
		case trace.Exit:
			stacks[e.Stack] = stacks[e.Stack][:e.Depth]
		}
	}
	return slices.Concat(stacks...)
}

func TestARangeIsTheSameAsFromTheStart(t *testing.T) {
	for seed := range uint64(20) {
		recorded := tracetest.Eventful(seed, 8000).Bytes()
		_, all := read(t, recorded)
		r, _ := read(t, pack(t, recorded))
		random := rand.New(rand.NewPCG(seed, 1))
		for range 10 {
			from := r.StartFor(random.IntN(r.Segments()))
			to := from + 1 + random.IntN(r.Segments()-from)
			first, last := r.Summary(from).FirstEvent, r.Summary(to-1)
			r.ReadRange(from, to)
			carried, own := readRest(t, r)
			what := fmt.Sprintf("seed %d, segments %d to %d", seed, from, to)
			checkSame(t, what+", open calls", carried, openCallsAfter(all[:first]))
			checkSame(t, what, own, all[first:last.FirstEvent+last.Events])
		}
	}
}

func TestTheIndexFindsEachCall(t *testing.T) {
	r, all := read(t, pack(t, tracetest.Eventful(1, 60000).Bytes()))
	searched := 0
	for at := 0; at < len(all); at += 97 {
		if e := all[at]; e.Kind == trace.Enter && e.Number != 0 {
			searched++
			if !slices.ContainsFunc(slices.Collect(r.SegmentsWithCall(e.Func, e.Number)), func(index int) bool {
				s := r.Summary(index)
				return uint64(at)-s.FirstEvent < s.Events
			}) {
				t.Fatalf("event %d is not found: %+v", at, e)
			}
		}
	}
	if searched < 20 || r.Segments() < 128 {
		t.Fatalf("only %d searches in %d segments", searched, r.Segments())
	}
}

func wholeCalls(events []trace.Event) map[trace.Event]bool {
	calls := map[trace.Event]bool{}
	for _, e := range events {
		if e.Kind == trace.Exit && e.Flags&(trace.NoStart|trace.NoEnd) == 0 {
			calls[e] = true
		}
	}
	return calls
}

func TestAnyFlippedBitIsReportedAndCostsOneSegment(t *testing.T) {
	recorded, _ := randomTrace(1, 4000, nil)
	sound := pack(t, recorded)
	_, all := read(t, sound)
	want := wholeCalls(all)
	for at := 0; at < len(sound); at += 1 + at/400 {
		data := slices.Clone(sound)
		data[at] ^= 1 << (at % 8)
		r, events := read(t, data)
		got := wholeCalls(events)
		for call := range got {
			if !want[call] {
				t.Fatalf("offset %d: a call that never was: %+v", at, call)
			}
		}
		if lost := len(want) - len(got); r.Damaged == 0 || lost > 500 {
			t.Fatalf("offset %d: %d of %d calls are lost; damage: %v", at, lost, len(want), r.Damage)
		}
	}
}

func TestACutPackedTraceYieldsItsStart(t *testing.T) {
	recorded, _ := randomTrace(1, 4000, nil)
	sound := pack(t, recorded)
	_, all := read(t, sound)
	want, before := wholeCalls(all), 0
	for size := len(sound) / 5; size < len(sound); size += 61 {
		r, events := read(t, sound[:size])
		got := wholeCalls(events)
		for call := range got {
			if !want[call] {
				t.Fatalf("size %d: a call that never was: %+v", size, call)
			}
		}
		if r.Damaged == 0 || len(got) < max(1, before) {
			t.Fatalf("size %d: %d calls, and %d with less; damage: %v", size, len(got), before, r.Damage)
		}
		before = len(got)
	}
}

// looseFrame can be changed, and then gets checksums that hide the change.
type looseFrame struct {
	framing.Head
	sections []framing.Section
}

func loosen(t testing.TB, packed []byte) (frames []looseFrame) {
	file := framing.File{ReaderAt: bytes.NewReader(packed), Size: int64(len(packed))}
	heads, _ := file.List()
	for _, h := range heads {
		sections, err := new(framing.Expander).Read(file, h)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, looseFrame{Head: h})
		for _, data := range sections {
			frames[len(frames)-1].sections = append(frames[len(frames)-1].sections, framing.Section{Data: data})
		}
	}
	return frames
}

// readForged applies each four bytes of edits: which frame, which section, where in it, and what to put there.
func readForged(t *testing.T, sound, edits []byte) {
	frames := loosen(t, sound)
	for ; len(edits) >= 4; edits = edits[4:] {
		f := &frames[int(edits[0])%len(frames)]
		switch section := int(edits[1]) % (len(f.sections) + 1); {
		case section == len(f.sections):
			f.Kind, f.Number, f.Key = f.Kind^framing.Kind(edits[2]&7), f.Number^uint32(edits[2]>>6), f.Key^uint64(edits[3])<<(edits[1]%57)
		case len(f.sections[section].Data) > 0:
			data := f.sections[section].Data
			data[(int(edits[2])+int(edits[1])/8*256)%len(data)] = edits[3]
		}
	}
	var forged bytes.Buffer
	w := framing.NewWriter(&forged)
	for _, f := range frames {
		w.Add(f.Kind, f.Number, f.Key, f.sections...)
	}
	if err := w.Finish(); err != nil {
		t.Fatal(err)
	}
	readUnderCap(t, forged.Bytes())
}

func readUnderCap(t *testing.T, data []byte) {
	const memoryCap = 64 << 20
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return
	}
	events := tracetest.All(t, r)
	for index := range r.Segments() {
		if s := r.Summary(index); s != nil {
			events = slices.Concat(events, s.Open, s.Long)
		}
	}
	r.SkipTo(100_000)
	for _, e := range append(events, tracetest.All(t, r)...) {
		_, _, _ = r.Functions[e.Func], r.Stacks[e.Stack], r.Threads[e.Thread]
		if e.Kind == trace.Exit && e.Flags&trace.Thrown != 0 {
			r.Exception(&e)
		}
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > memoryCap {
		t.Fatalf("%d bytes were allocated for a file of %d", allocated, len(data))
	}
}

func TestForgedPackedTraces(t *testing.T) {
	sound, random := pack(t, tracetest.Eventful(3, 1000).Bytes()), rand.NewChaCha8([32]byte{})
	for i := range 600 {
		edits := make([]byte, 4*(1+i%3))
		_, _ = random.Read(edits)
		readForged(t, sound, edits)
	}
}

// FuzzPackedReader changes what is inside the frames, since a checksum would stop any other change.
func FuzzPackedReader(f *testing.F) {
	sound := pack(f, tracetest.Eventful(3, 1000).Bytes())
	f.Add([]byte{5, 0, 3, 200})
	f.Fuzz(func(t *testing.T, edits []byte) { readForged(t, sound, edits) })
}
