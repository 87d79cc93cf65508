package trace_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func read(t testing.TB, data []byte) (*trace.Reader, []trace.Event) {
	t.Helper()
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	return r, tracetest.All(t, r)
}

func TestEvents(t *testing.T) {
	type thread = *tracetest.Thread
	type process = *tracetest.Process
	for _, c := range []struct {
		name  string
		write func(process, thread)
		want  string
	}{
		{"calls", func(_ process, a thread) {
			a.Enter("main").Call("f", 5).Call("f", time.Hour).Enter("g").Message(trace.Line, "hi").Unwind().Exit()
		}, `main#1( f#1( ) f#2( ) g#1( "hi" !) )`},
		{"long form", func(_ process, a thread) {
			a.EnterLong("f", 7, 0, 0).Exit().Call("f", 1).EnterLong("f", 0, 1, 2).Exit()
		}, "f#7( ) f#8( ) f#9( )"},
		{"crash", func(_ process, a thread) { a.Enter("main").Enter("f") }, "main#1( f#1( ~) ~)"},
		{"threads are numbered together", func(p process, a thread) {
			b := p.Thread(2)
			a.Call("f", 1).Sleep(1)
			b.Call("f", 1).Sleep(1)
			a.Call("f", 1)
		}, "f#1( ) f#2( ) f#3( )"},
		{"fiber wakes on another thread", func(p process, a thread) {
			fiber, b := p.Fiber(1), p.Thread(2)
			b.Call("early", 1).Sleep(1)
			a.Switch(fiber).Enter("task").Switch(a.Own).Sleep(1)
			b.Switch(fiber).Exit()
		}, "early#1( ) task#1( )"},
		{"fork", func(_ process, a thread) {
			child := a.Enter("main").Call("f", 1).Fork(2)
			a.Call("f", 1).Exit().Sleep(1)
			child.Call("f", 1).Call("new", 1).Exit()
		}, "main#1( f#1( ) f#2( ) ) ~main( f#2( ) new#1( ) )"},
		{"unknown operations and chunks", func(_ process, a thread) {
			a.Enter("f").Op(60, bytes.Repeat([]byte{1}, 2000)).Exit()
		}, "f#1( )"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := tracetest.New()
			b.Chunk(99, 0, bytes.Repeat([]byte{1}, 5000))
			p := b.Process(1, "test")
			c.write(p, p.Thread(1))
			r, events := read(t, b.Bytes())
			if got := tracetest.Outline(&r.Trace, events); got != c.want || r.Damaged > 0 {
				t.Errorf("got  %s\nwant %s\ndamage: %v", got, c.want, r.Damage)
			}
		})
	}
}

func TestFlightRecorderStartsInsideOpenCalls(t *testing.T) {
	b := tracetest.New()
	b.Flags = wire.FlagFlight
	a := b.Process(1).Thread(1)
	a.Lose(func() { a.Enter("main").Call("f", 1) }).Call("f", 1).Exit()
	r, events := read(t, b.Bytes())
	if got, want := tracetest.Outline(&r.Trace, events), "~main( f#0( ) )"; got != want || r.Damaged > 0 {
		t.Errorf("got %s, want %s; damage: %v", got, want, r.Damage)
	}
}

func TestGapIsNeverBridged(t *testing.T) {
	b := tracetest.New()
	a := b.Process(1).Thread(1).Enter("f")
	a.Lose(func() { a.Exit().Enter("f") }).Exit().Call("f", 1)
	r, events := read(t, b.Bytes())
	if got, want := tracetest.Outline(&r.Trace, events), "f#1( ~) ... ~f( ) f#0( )"; got != want || r.Damaged != 1 {
		t.Errorf("got %s, want %s; damage: %v", got, want, r.Damage)
	}
}

func TestProcessesShareFunctionsButStaticsStayApart(t *testing.T) {
	b := tracetest.New()
	for pid := range 2 {
		helper := tracetest.Function{Symbol: "helper", File: "util.c"}
		b.Process(pid).Define(helper).Define(helper).Count("helper", 3)
	}
	r, _ := read(t, b.Bytes())
	if want := []uint64{0, 0, 6}; !slices.Equal(r.Counts, want) {
		t.Errorf("counts are %v, want %v", r.Counts, want)
	}
}

func TestCopiesFromAHeaderAreOneFunction(t *testing.T) {
	b := tracetest.New()
	process := b.Process(1)
	for _, file := range []string{"/inc/util.h", "/src/../inc/util.h", "/other/util.h", "util.h", "util.h"} {
		process.Define(tracetest.Function{Symbol: "helper", File: file})
	}
	r, _ := read(t, b.Bytes())
	if got, want := r.Processes[0].Modules[0].Functions, []uint32{1, 1, 2, 3, 4}; !slices.Equal(got, want) {
		t.Errorf("the functions are %v, want %v", got, want)
	}
}

// randomTrace has threads that take turns, fibers that move between them, and small chunks.
// It also returns each event as spell gives it, and shows the file to grown now and then.
func randomTrace(seed uint64, steps int, grown func([]byte)) (data []byte, want []string) {
	random := rand.New(rand.NewPCG(seed, 0))
	b := tracetest.New()
	b.ChunkSize = wire.BlockSize
	p := b.Process(1, "random")
	for i := range 9 {
		p.Define(tracetest.Function{Symbol: fmt.Sprint("f", i)})
	}
	threads := []*tracetest.Thread{p.Thread(1), p.Thread(2), p.Thread(3)}
	stacks := []*tracetest.Stack{threads[0].Own, threads[1].Own, threads[2].Own, p.Fiber(1), p.Fiber(2)}
	open, calls := map[*tracetest.Stack][]string{}, map[string]int{}
	now, i := time.Duration(0), 0
	for step := 0; step < steps || len(open) > 0; step++ {
		if random.IntN(5) == 0 {
			i = random.IntN(len(threads))
		}
		if grown != nil && random.IntN(300) == 0 {
			grown(b.Bytes())
		}
		pause := time.Duration(1 + random.IntN(1<<random.IntN(18)))
		now += pause
		thread, s := threads[i].Sleep(pause), stacks[i]
		switch choice := random.IntN(20); {
		case choice == 0:
			j := len(threads) + random.IntN(2)
			stacks[i], stacks[j] = stacks[j], stacks[i]
			thread.Switch(stacks[i])
		case choice < 10 && step < steps:
			name := fmt.Sprint("f", random.IntN(9))
			thread.Enter(name)
			calls[name]++
			open[s] = append(open[s], name)
			want = append(want, fmt.Sprint(now, i+1, name, calls[name]))
		case len(open[s]) > 0:
			thread.Exit()
			want = append(want, fmt.Sprint(now, i+1, open[s][len(open[s])-1], 0))
			if open[s] = open[s][:len(open[s])-1]; len(open[s]) == 0 {
				delete(open, s)
			}
		}
	}
	return b.Bytes(), want
}

func spell(t *trace.Trace, events []trace.Event) (spelt []string) {
	for _, e := range events {
		spelt = append(spelt, fmt.Sprint(e.Time, t.Threads[e.Thread].TID, t.Functions[e.Func].Name, e.Number))
	}
	return spelt
}

func TestRandomTracesReadAsWritten(t *testing.T) {
	for seed := range uint64(10) {
		data, want := randomTrace(seed, 10000, nil)
		r, events := read(t, data)
		if !slices.Equal(spell(&r.Trace, events), want) || r.Damaged > 0 {
			t.Fatalf("seed %d: the events differ; damage: %v", seed, r.Damage)
		}
	}
}

func TestLongMessage(t *testing.T) {
	b := tracetest.New()
	text := strings.Repeat("0123456789", 50000)
	b.Process(1).Thread(1).Enter("f").Message(trace.Line, text).Exit()
	if _, events := read(t, b.Bytes()); events[1].Detail.Text != text {
		t.Error("the message changed")
	}
}

func BenchmarkRead(b *testing.B) {
	for _, threads := range []int{1, 2} {
		b.Run(fmt.Sprint(threads, "threads"), func(b *testing.B) {
			const calls = 2 << 20
			builder := tracetest.New()
			p := builder.Process(1)
			var lanes []*tracetest.Thread
			for tid := range threads {
				lanes = append(lanes, p.Thread(tid))
			}
			for i := range calls / 2 {
				lanes[i%threads].Sleep(9).Enter("f").Call("g", 20).Exit()
			}
			data := builder.Bytes()
			for b.Loop() {
				r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
				for err == nil {
					_, err = r.Next()
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/calls, "ns/call")
		})
	}
}

func TestAnyOrderKeepsEachStacksEvents(t *testing.T) {
	byStack := func(events []trace.Event) map[uint32][]trace.Event {
		stacks := map[uint32][]trace.Event{}
		for _, e := range events {
			e.Number, e.Detail = 0, nil
			stacks[e.Stack] = append(stacks[e.Stack], e)
		}
		return stacks
	}
	for seed := range uint64(10) {
		data, _ := randomTrace(seed, 5000, func([]byte) {})
		_, ordered := read(t, data)
		r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			t.Fatal(err)
		}
		r.AnyOrder = true
		if !maps.EqualFunc(byStack(tracetest.All(t, r)), byStack(ordered), slices.Equal) {
			t.Errorf("seed %d: a stack's events differ", seed)
		}
	}
}

func TestAFiberIsNotFollowedThroughAnotherThreadsLostEvents(t *testing.T) {
	b := tracetest.New()
	b.Flags = wire.FlagFlight
	p := b.Process(1)
	a, other, fiber := p.Thread(1), p.Thread(2), p.Fiber(1)
	a.Switch(fiber).Enter("f").Switch(a.Own).Sleep(1)
	other.Lose(func() { other.Switch(fiber).Exit().Enter("f").Switch(other.Own).Sleep(1) })
	a.Switch(fiber).Exit().Sleep(1)
	other.Call("g", 1)
	r, events := read(t, b.Bytes())
	if got, want := tracetest.Outline(&r.Trace, events), "f#0( ~) ... ~f( ) g#0( )"; got != want || r.Damaged > 0 {
		t.Errorf("got %s, want %s; damage: %v", got, want, r.Damage)
	}
}

func TestNumbersAreUnknownWhenAWholeThreadIsLost(t *testing.T) {
	b := tracetest.New()
	p := b.Process(1)
	p.Thread(1).Call("f", 1).Sleep(1)
	p.Thread(2).Call("f", 1)
	data := b.Bytes()
	copy(data[3*wire.BlockSize:], "junk")
	if r, events := read(t, data); tracetest.Outline(&r.Trace, events) != "f#0( )" {
		t.Errorf("got %s", tracetest.Outline(&r.Trace, events))
	}
}
