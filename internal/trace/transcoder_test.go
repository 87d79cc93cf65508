package trace_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// loneThread makes long runs of usual events, and now and then each thing that ends one.
func loneThread(seed uint64) []byte {
	const functions, steps = 400, 60000
	random, b := rand.New(rand.NewPCG(seed, 2)), tracetest.New()
	p := b.Process(1, "alone")
	for i := range functions {
		p.Define(tracetest.Function{Symbol: fmt.Sprint("f", i)})
	}
	t, depth := p.Thread(1), 0
	name := func() string { return fmt.Sprint("f", random.IntN(functions)>>random.IntN(8)) }
	for step := range steps {
		t.Sleep(time.Duration(random.IntN(100) << (random.IntN(30) / 29 * random.IntN(10))))
		entries := 350 + step/3000%2*300 // of a thousand: the stack grows deep, and shrinks again
		switch choice := random.IntN(1000); {
		case choice == 0:
			t.Skip(name(), uint64(1+random.IntN(5)))
		case choice == 1 && depth > 0:
			t.Throw("i").Exit()
			depth--
		case choice == 2:
			t.EnterLong(name(), uint64(step), 0, 0)
			depth++
		case choice < 30:
			t.Values(uint64(random.IntN(300)), name()[random.IntN(3):])
		case choice < entries || depth == 0:
			t.Enter(name())
			depth++
		default:
			t.Exit()
			depth--
		}
	}
	return b.Bytes()
}

func TestALoneThreadIsPackedTheSame(t *testing.T) {
	for seed := range uint64(4) {
		recorded := loneThread(seed)
		packed, err := trace.PackInSegmentsOf(20000, recorded)
		if err != nil {
			t.Fatal(err)
		}
		_, want := read(t, recorded)
		r, got := read(t, packed)
		checkSame(t, fmt.Sprint("seed ", seed), got, want)
		for segment := range r.Segments() {
			checkSummary(t, r.Summary(segment), want)
		}
	}
}

func checkSummary(t *testing.T, s *trace.Summary, all []trace.Event) {
	t.Helper()
	if !s.IsContinued {
		checkSame(t, "open calls", s.Open, openCallsAfter(all[:s.FirstEvent]))
	}
	calls, long := map[uint32][]uint64{}, 0
	for _, e := range all[s.FirstEvent:][:s.Events] {
		if e.Kind == trace.Enter {
			calls[e.Func] = append(calls[e.Func], e.Number)
		} else if e.Kind == trace.Exit && e.Duration >= s.Threshold {
			long++
		}
	}
	if len(s.Long) != long {
		t.Errorf("from event %d: %d long calls are listed, of %d", s.FirstEvent, len(s.Long), long)
	}
	for _, c := range s.Functions {
		if c.Calls != uint64(len(calls[c.Func])) {
			t.Errorf("from event %d: %+v, but there are %d calls", s.FirstEvent, c, len(calls[c.Func]))
		}
		for _, number := range calls[c.Func] {
			if !c.MayHave(number) {
				t.Fatalf("from event %d: %+v lacks the number %d", s.FirstEvent, c, number)
			}
		}
	}
}
