package calls_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

// call is what reading from the start, through the filters of replay, says of a call.
type call struct {
	trace.Event // its Enter, with the Duration and Flags of its Exit
	outer       *call
}

func (c *call) String() string {
	return describe(calls.ID{Time: c.Time, Number: c.Number, Func: c.Func, Stack: c.Stack}, int(c.Depth), c.Duration, c.Flags)
}

func describe(id calls.ID, level int, duration time.Duration, flags trace.Flags) string {
	return fmt.Sprint("stack ", id.Stack, " level ", level, " function ", id.Func, "#", id.Number, " at ", id.Time, " for ", duration, " flags ", flags)
}

func describeLine(l *calls.Line) string { return describe(l.ID, l.Level, l.Duration, l.Flags) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func pack(b *tracetest.Builder, segment int) []byte {
	return must(trace.PackInSegmentsOf(segment, b.Bytes()))
}

func open(t *testing.T, packed []byte, filters selection.Options) (*calls.Source, []*call) {
	path := filepath.Join(t.TempDir(), "packed.trace")
	if err := os.WriteFile(path, packed, 0o600); err != nil {
		t.Fatal(err)
	}
	stream := must(filters.Open(path, io.Discard))
	t.Cleanup(func() { _ = stream.Close() })
	var all []*call
	innermost := map[uint32]*call{}
	for _, e := range tracetest.All(t, stream) {
		switch c := innermost[e.Stack]; e.Kind {
		case trace.Enter:
			innermost[e.Stack] = &call{e, c}
			all = append(all, innermost[e.Stack])
		case trace.Exit:
			c.Duration, c.Flags, innermost[e.Stack] = e.Duration, c.Flags|e.Flags, c.outer
		}
	}
	return calls.NewSource(must(trace.NewReader(bytes.NewReader(packed), int64(len(packed)))), &filters, stream.HasThread), all
}

// readAll also returns the number of pages.
func readAll(t *testing.T, s *calls.Source, stack uint32, folds calls.Folds, d calls.Direction, count int) (all []calls.Line, pages int) {
	for from := (-d).Edge(); from != d.Edge(); pages++ {
		lines, next, err := s.Page(stack, folds, from, d, count)
		if err != nil || len(lines) > count || pages > 10000 {
			t.Fatalf("page %d has %d lines: %v", pages, len(lines), err)
		}
		all, from = append(all, lines...), next
	}
	if d == calls.Backward {
		slices.Reverse(all)
	}
	return all, pages
}

func eachTrace(t *testing.T, check func(t *testing.T, s *calls.Source, all []*call, random *rand.Rand)) {
	choices := []selection.Options{
		{}, {}, {Rules: filter.Rules{Hide: []string{"f0", "f?1"}}}, {Rules: filter.Rules{Prune: []string{"f2"}, Depth: 5}},
		{}, {MinTime: 3 * time.Microsecond}, {Threads: []string{"T2"}}, {Rules: filter.Rules{Only: []string{"f?"}}},
	}
	for seed, filters := range choices {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, all := open(t, pack(tracetest.Eventful(uint64(seed), 3000), 200), filters)
			if len(all) < 20 {
				t.Fatalf("only %d calls", len(all))
			}
			check(t, s, all, rand.New(rand.NewPCG(uint64(seed), 1)))
		})
	}
}

func TestPagesHoldTheCallsThatFoldsLeave(t *testing.T) {
	eachTrace(t, func(t *testing.T, s *calls.Source, all []*call, random *rand.Rand) {
		for stack := range uint32(len(s.Trace().Stacks)) {
			everything, _ := readAll(t, s, stack, nil, calls.Forward, 1000)
			folds, isClosed := calls.Folds{}, map[string]bool{}
			for _, l := range everything {
				if folds[l.ID] = calls.Open; l.Kind == calls.Call && random.IntN(8) == 0 {
					folds[l.ID], isClosed[describeLine(&l)] = calls.Closed, true
				}
			}
			var want []string
			isHidden := map[*call]bool{}
			for _, c := range all {
				isHidden[c] = c.outer != nil && (isHidden[c.outer] || isClosed[c.outer.String()])
				if c.Stack == stack && !isHidden[c] {
					want = append(want, c.String())
				}
			}
			for _, d := range []calls.Direction{calls.Forward, calls.Backward} {
				lines, _ := readAll(t, s, stack, folds, d, 7)
				var got []string
				for _, l := range lines {
					if l.Kind == calls.Call {
						got = append(got, describeLine(&l))
					}
				}
				if !slices.Equal(got, want) {
					t.Fatalf("stack %d, direction %d:\n%s\nwant:\n%s", stack, d, strings.Join(got, "\n"), strings.Join(want, "\n"))
				}
			}
		}
	})
}

func TestSearchMeetsEveryCallInOrder(t *testing.T) {
	eachTrace(t, func(t *testing.T, s *calls.Source, all []*call, random *rand.Rand) {
		function := all[random.IntN(len(all))].Func
		q := &calls.Query{Functions: make([]bool, len(s.Trace().Functions))}
		q.Functions[function] = true
		want := slices.DeleteFunc(slices.Clone(all), func(c *call) bool { return c.Func != function })
		for _, d := range []calls.Direction{calls.Forward, calls.Backward} {
			from := (-d).Edge()
			for _, c := range want {
				found := must(s.Search(t.Context(), q, from, d.Edge(), d, func(float64) {}))
				if found == nil || describeLine(&found.Line) != c.String() || len(found.Around) != int(c.Depth) {
					t.Fatalf("found %+v, want %v", found, c)
				}
				from = found.At
			}
			if found := must(s.Search(t.Context(), q, from, d.Edge(), d, func(float64) {})); found != nil {
				t.Fatalf("found too much: %+v", found)
			}
			slices.Reverse(want)
		}
	})
}

func TestSlowestIsTheLongestCall(t *testing.T) {
	eachTrace(t, func(t *testing.T, s *calls.Source, all []*call, random *rand.Rand) {
		callersOf := func(c *call) []uint32 {
			callers := []uint32{}
			for c = c.outer; c != nil; c = c.outer {
				callers = slices.Insert(callers, 0, c.Func)
			}
			return callers
		}
		for round := range 20 {
			sample, longest := all[random.IntN(len(all))], time.Duration(0)
			var callers []uint32
			if round%2 == 0 {
				callers = callersOf(sample)
			}
			for _, c := range all {
				if c.Func == sample.Func && (callers == nil || slices.Equal(callers, callersOf(c))) {
					longest = max(longest, c.Duration)
				}
			}
			found := must(s.Slowest(t.Context(), sample.Func, callers, func(float64) {}))
			if found == nil || found.Func != sample.Func || found.Duration != longest {
				t.Fatalf("found %+v, want function %d for %v", found, sample.Func, longest)
			}
			before := calls.Position{Part: found.At.Part, Event: found.At.Event - 1}
			if lines, _, _ := s.Page(found.Stack, nil, before, calls.Forward, 1); len(lines) == 0 || lines[0].ID != found.ID {
				t.Fatalf("%+v is not at its position, but %+v", found, lines)
			}
		}
	})
}

func busyTrace() *tracetest.Builder {
	b := tracetest.New()
	main := b.Process(1, "busy").Thread(1)
	main.Enter("main").Enter("busy").Message(trace.Params, "n=1")
	for range 50_000 {
		main.Call("leaf", 10)
	}
	main.Message(trace.Result, "done").Exit().Call("last", 5).Exit()
	return b
}

func TestAFoldedCallIsNotRead(t *testing.T) {
	s, _ := open(t, pack(busyTrace(), 200), selection.Options{})
	for _, d := range []calls.Direction{calls.Forward, calls.Backward} {
		lines, pages := readAll(t, s, 0, calls.Folds{}, d, 100)
		if len(lines) != 3 || pages > 3 {
			t.Fatalf("%d lines in %d pages", len(lines), pages)
		}
		if busy := lines[1]; busy.Text != "n=1" || busy.Result != "done" || busy.Duration != 500*time.Microsecond || !busy.HasInside {
			t.Errorf("the long call is %+v", busy)
		}
	}
	found := must(s.Search(t.Context(), &calls.Query{Text: "done"}, calls.Start, calls.End, calls.Forward, func(float64) {}))
	if found == nil || found.Text != "n=1" {
		t.Errorf("the search for its result found %+v", found)
	}
}

func TestSearchFindsAResultThatComesMuchLater(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "quiet").Thread(1).Enter("main")
	for i := range 20_000 {
		if main.Call("leaf", 1); i == 10_000 {
			main.Enter("long")
		}
	}
	main.Message(trace.Result, "done").Exit().Exit()
	s, _ := open(t, pack(b, 200), selection.Options{})
	found := must(s.Search(t.Context(), &calls.Query{Text: "done"}, calls.Start, calls.End, calls.Forward, func(float64) {}))
	if found == nil || found.Result != "done" || found.Level != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestArgumentsAndResultsAreNeverLost(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "talker").Thread(1).Enter("main")
	const count = 3000
	for i := range count {
		main.Enter("f").Message(trace.Params, fmt.Sprint("p", i)).Sleep(1)
		if i%3 == 0 {
			main.Call("g", 1)
		}
		main.Message(trace.Result, fmt.Sprint("r", i)).Exit()
	}
	s, _ := open(t, pack(b, 200), selection.Options{})
	lines, _ := readAll(t, s, 0, nil, calls.Forward, 1000)
	met := map[string]int{}
	for _, l := range lines {
		met[strings.TrimPrefix(l.Text, "return ")]++
		if l.HasResult {
			met[l.Result]++
		}
	}
	for i := range count {
		if p, r := met[fmt.Sprint("p", i)], met[fmt.Sprint("r", i)]; p != 1 || r != 1 {
			t.Fatalf("call %d shows its arguments %d times and its result %d times", i, p, r)
		}
	}
}

func TestARangeOfTimeKeepsTheCallsAroundIt(t *testing.T) {
	s, want := open(t, pack(busyTrace(), 200), selection.Options{Since: 200_005, Until: 300_005})
	for _, d := range []calls.Direction{calls.Forward, calls.Backward} {
		lines, _ := readAll(t, s, 0, nil, d, 1000)
		if !slices.EqualFunc(lines, want, func(l calls.Line, c *call) bool { return l.Func == c.Func && l.Number == c.Number }) {
			t.Errorf("%d lines, want %d", len(lines), len(want))
		}
	}
}

// Anything quadratic in the depth would not end.
func TestADeepStack(t *testing.T) {
	const depth = 100_000
	b := tracetest.New()
	main := b.Process(1, "deep").Thread(1)
	for range depth {
		main.Enter("down").Sleep(1)
	}
	for range depth {
		main.Exit()
	}
	s, all := open(t, pack(b, 60_000), selection.Options{})
	if first := must(s.At(t.Context(), calls.AnyStack, 0, func(float64) {})); first.Number != 1 {
		t.Errorf("the first call is #%d", first.Number)
	}
	if slowest := must(s.Slowest(t.Context(), all[0].Func, nil, func(float64) {})); slowest.Duration != depth {
		t.Errorf("the slowest call takes %v", slowest.Duration)
	}
	lines, _, err := s.Page(0, nil, calls.Start, calls.Forward, 500)
	if err != nil || len(lines) != 500 || describeLine(&lines[499]) != all[499].String() {
		t.Errorf("%d lines, or the last is wrong: %v", len(lines), err)
	}
}

func TestDamageGetsALine(t *testing.T) {
	packed, met := pack(busyTrace(), 200), 0
	for at := len(packed) / 3; at < len(packed)/3+200; at += 50 {
		damaged := slices.Clone(packed)
		damaged[at] ^= 1
		s, want := open(t, damaged, selection.Options{})
		if len(want) >= 50_003 {
			continue
		}
		met++
		lines, _ := readAll(t, s, 0, nil, calls.Forward, 10_000)
		if !slices.ContainsFunc(lines, func(l calls.Line) bool { return l.Kind == calls.Alert }) || s.Trace().Damaged == 0 {
			t.Errorf("nothing tells of the damage at %d", at)
		}
	}
	if met == 0 {
		t.Error("no damage cost any calls")
	}
}
