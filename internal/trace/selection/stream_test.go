package selection

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/format/packedname"
	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// sample takes 1000 ns on its first thread. Each call of lex takes 10, and save 500.
func sample(t *testing.T) string {
	b := tracetest.New()
	p := b.Process(7).Define(tracetest.Function{Symbol: "_Z3lexv", Name: "lex", File: "src/lexer.c"})
	a := p.Thread(7).Enter("main").Call("_Z3lexv", 10).Sleep(90)
	a.Enter("parse").Message(trace.Line, "in parse").Call("_Z3lexv", 10).Enter("expr").Call("_Z3lexv", 10).Exit().Sleep(80).Exit()
	a.Call("save", 500).Sleep(300).Exit().Sleep(1)
	p.Thread(8).Call("work", 100).Name("worker")
	return b.File(t)
}

func outline(t *testing.T, path string, o Options) (events, warnings string) {
	t.Helper()
	var notices strings.Builder
	s, err := o.Open(path, &notices)
	if err != nil {
		t.Fatal(err)
	}
	events = tracetest.Outline(s.Trace, tracetest.All(t, s))
	if err := s.Finish(nil); err != nil {
		t.Fatal(err)
	}
	return events, strings.ReplaceAll(notices.String(), path, "FILE")
}

func TestFilters(t *testing.T) {
	type list = []string
	rules := func(r filter.Rules) Options { return Options{Rules: r} }
	const origin = ", counted from the start of the recording"
	path := sample(t)
	for _, c := range []struct {
		options       Options
		want, warning string
	}{
		{Options{}, `main#1( lex#1( ) parse#1( "in parse" lex#2( ) expr#1( lex#3( ) ) ) save#1( ) ) work#1( )`, ""},
		{rules(filter.Rules{Only: list{"main", "_Z3lexv"}}), "main#1( lex#1( ) lex#2( ) lex#3( ) )", ""},
		{rules(filter.Rules{Hide: list{"[mpsw]*"}}), "lex#1( ) lex#2( ) expr#1( lex#3( ) )", ""},
		{rules(filter.Rules{Under: list{"expr"}}), "expr#1( lex#1( ) )", ""},
		{rules(filter.Rules{Under: list{"parse"}, Only: list{"lex"}}), "lex#1( ) lex#2( )", ""},
		{rules(filter.Rules{Prune: list{"parse"}}), "main#1( lex#1( ) save#1( ) ) work#1( )", ""},
		{rules(filter.Rules{From: list{"expr"}}), "expr#1( lex#1( ) ) save#1( ) work#1( )", ""},
		{rules(filter.Rules{File: list{"lexer.c"}}), "lex#1( ) lex#2( ) lex#3( )", ""},
		{rules(filter.Rules{Depth: 1, Hide: list{"main"}}), `lex#1( ) parse#1( "in parse" ) save#1( ) work#1( )`, ""},
		{rules(filter.Rules{Limit: 2, Only: list{"lex"}}), "lex#1( ) lex#2( )", "FILE: the call limit hid later calls of lex; --limit 0 lifts it"},
		{rules(filter.Rules{Only: list{"prase"}}), "", `--only "prase" matches no function; did you mean "parse"?`},
		{Options{Threads: list{"T2"}}, "work#1( )", ""},
		{Options{Threads: list{"8"}}, "work#1( )", ""},
		{Options{Threads: list{"work*"}}, "work#1( )", ""},
		{Options{Threads: list{"T3"}}, "", `--thread "T3" matches no thread; the trace has T1 to T2`},
		{Options{MinTime: 100}, `main#1( parse#1( "in parse" ) save#1( ) ) work#1( )`, ""},
		{Options{MinTime: 101}, "main#1( save#1( ) )", ""},
		{Options{Since: 150, Until: 300}, "~main( ~parse( ) save#1( ~) ~)", ""},
		{Options{Since: 300, Until: 400}, "~main( ~save( ~) ~)", ""},
		{Options{Since: time.Second}, "", "FILE: --since 1s is after the last event, which is at 1.101µs" + origin},
		{Options{Threads: list{"T2"}, Until: 5}, "", "FILE: --until 5ns is before the first call, which is at 1.001µs" + origin},
		{Options{Rules: filter.Rules{Only: list{"lex"}}, Since: 20, Until: 30}, "",
			"FILE: no call runs from 20ns to 30ns; the nearest events are at 10ns and 100ns" + origin},
		{Options{MinTime: time.Second}, "", "FILE: no call takes --min-time 1s; the longest takes 1µs"},
		{rules(filter.Rules{Under: list{"save"}, Only: list{"lex"}}), "", "FILE: no call passes the filters"},
	} {
		got, warning := outline(t, path, c.options)
		if warning = strings.TrimSpace(strings.TrimPrefix(warning, "cwrap: ")); got != c.want || warning != c.warning {
			t.Errorf("%+v:\ngot  %s %s\nwant %s %s", c.options, got, warning, c.want, c.warning)
		}
	}
}

func TestAnEmptyResultHasAReason(t *testing.T) {
	filtered, counted := tracetest.New(), tracetest.New()
	filtered.Flags = wire.FlagFiltered
	counted.Process(1).Count("f", 3).Count("g", 0)
	only := func(name string) Options { return Options{Rules: filter.Rules{Only: []string{name}}} }
	for _, c := range []struct {
		trace   *tracetest.Builder
		options Options
		want    string
	}{
		{tracetest.New(), Options{Until: 5}, "cwrap: FILE: no call was recorded\n"},
		{filtered, Options{}, "cwrap: FILE: no call passed the filters that it was recorded with\n"},
		{counted, only("g"), "cwrap: FILE: no call passes the filters\n"},
		{counted, only("f"), ""},
	} {
		if _, got := outline(t, c.trace.File(t), c.options); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestAnUnknownLossIsNotCalledZero(t *testing.T) {
	if got := Losses(&trace.Trace{Header: trace.Header{Stopped: true}}); len(got) != 1 || !strings.Contains(got[0], "an unknown number") {
		t.Errorf("got %q", got)
	}
}

func TestNamesThatAnEarlierRuntimeCouldNotReadAreTold(t *testing.T) {
	got := Losses(&trace.Trace{Functions: []trace.Function{{Symbol: packedname.StandIn("_Z1fv")}}})
	if len(got) != 1 || !strings.Contains(got[0], "link the program again") {
		t.Errorf("got %q", got)
	}
}

func TestMinTimeKeepsExactlyTheLongCallsInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	b := tracetest.New()
	p := b.Process(1)
	threads, depths := []*tracetest.Thread{p.Thread(1), p.Thread(2), p.Thread(3)}, make([]int, 3)
	for step := 0; step < 20000 || slices.Max(depths) > 0; step++ {
		i := random.IntN(len(threads))
		if threads[i].Sleep(time.Duration(1 + random.IntN(20))); step < 20000 && random.IntN(100) < 48 {
			threads[i].Enter("f")
			depths[i]++
		} else if depths[i] > 0 {
			threads[i].Exit()
			depths[i]--
		}
	}
	path := b.File(t)
	read := func(o Options) []trace.Event {
		s, err := o.Open(path, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = s.Finish(nil) }()
		return tracetest.All(t, s)
	}
	all := read(Options{})
	for _, minTime := range []time.Duration{30, 300, 30000} {
		long := map[time.Duration]bool{} // no two events have the same time
		for _, e := range all {
			if e.Duration >= minTime {
				long[e.Time], long[e.Time-e.Duration] = true, true
			}
		}
		want := slices.DeleteFunc(slices.Clone(all), func(e trace.Event) bool { return !long[e.Time] })
		if got := read(Options{MinTime: minTime}); !slices.Equal(got, want) {
			t.Errorf("--min-time %v: got %d events, want %d", minTime, len(got), len(want))
		}
	}
}

func TestLossesAreReportedUnlessThePipeIsClosed(t *testing.T) {
	b := tracetest.New()
	b.Lost, b.Overwritten = 12, 34
	path := b.File(t)
	if _, warnings := outline(t, path, Options{}); !strings.Contains(warnings, "12 events were lost") || !strings.Contains(warnings, "oldest 34 events") {
		t.Errorf("the warnings are %q", warnings)
	}
	var notices strings.Builder
	s, err := new(Options).Open(path, &notices)
	if err != nil || s.Finish(fmt.Errorf("write: %w", syscall.EPIPE)) != nil || notices.Len() > 0 {
		t.Errorf("a closed pipe gave %v, %q", err, notices.String())
	}
}

func TestProgressIsShownWhenDueAndThenErased(t *testing.T) {
	var terminal strings.Builder
	s, err := new(Options).Open(sample(t), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	s.progress = &Progress{out: &terminal, task: "reading x", batches: batchesPerCheck - 1}
	tracetest.All(t, s)
	if got, want := terminal.String(), eraseLine+"reading x: 100%"+eraseLine; s.Finish(nil) != nil || got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
