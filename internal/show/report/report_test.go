package report

import (
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/format/wire"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

func run(t testing.TB, path string, options Options) (string, error) {
	t.Helper()
	stream, err := new(selection.Options).Open(path, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	options.Notices = &out
	err = stream.Finish(Write(&out, stream, options))
	return out.String(), err
}

// sample has recursion, an unwound call, a forked child, and a main that never returns.
func sample(flags uint32) *tracetest.Builder {
	b := tracetest.New()
	b.Flags = flags
	main := b.Process(1, "demo", "a b").Thread(1)
	main.Enter("main").Sleep(100).Enter("walk").Sleep(10).Call("walk", 2000).Call("leaf", 30).Exit()
	main.Enter("leaf").Sleep(50).Unwind()
	main.Fork(2).Call("leaf", 40)
	return b
}

func counts() *tracetest.Builder {
	b := tracetest.New()
	b.Process(1, "demo").Count("rare", 2).Count("never", 0).Count("often", 5000)
	return b
}

func TestText(t *testing.T) {
	for _, test := range []struct {
		name    string
		trace   *tracetest.Builder
		options Options
		want    string
	}{
		{"times", sample(0), Options{}, `
demo "a b": 6 calls of 3 functions in 2.23us, on 2 threads

calls    total    self  self%     min     max  function
    1  >2.23us  >100ns    4.5       -       -  main
    2   2.04us  2.01us   90.1  2.00us  2.04us  walk
    3    120ns   120ns    5.4    30ns    50ns  leaf

> marks a lower bound: the trace lacks the start or end of a call, which min and max leave out.
`},
		{"callers", sample(0), Options{Callers: "[lw]*", Sort: "name"}, `
demo "a b": 6 calls of 3 functions in 2.23us, on 2 threads

calls   total    self  self%     min     max  function
    3   120ns   120ns    5.4    30ns    50ns  leaf
    2    90ns                                   <- main
    1    30ns                                   <- walk
    2  2.04us  2.01us   90.1  2.00us  2.04us  walk
    1  2.04us                                   <- main
    1       -                                   <- walk
`},
		{"no times", sample(wire.FlagNoTime | wire.FlagFiltered), Options{Reverse: true, Top: 2}, `
demo "a b": 6 calls of 3 functions, on 2 threads

calls  function
    1  main
    2  walk

Note: filters were applied while recording, so some calls are missing, and their time counts as their callers' own.
`},
		{"counts", counts(), Options{}, `
demo: 5,002 calls of 2 functions

calls  function
 5000  often
    2  rare
`},
	} {
		if got, err := run(t, test.trace.File(t), test.options); err != nil || "\n"+got != test.want {
			t.Errorf("%s: got %v\n%s\nwant%s", test.name, err, got, test.want)
		}
	}
}

func TestJSON(t *testing.T) {
	const version1 = `{"version": 1, "command": ["demo", "a b"], "calls": 6, "duration_ns": 2231, "warnings": [],
		"waits_unknown": "waits are unknown, because the trace was made by an earlier release, or without cwrap record or attach", "functions": [
		{"name": "main", "short_name": "main", "symbol": "main", "file": "test.c", "calls": 1, "total_ns": 2230, "self_ns": 100, "min_ns": null, "max_ns": null,
		 "avg_ns": null, "p50_ns": null, "p99_ns": null, "wait_ns": null, "slowest_call": null,
		 "partial": true, "callers": [{"name": "", "short_name": "", "symbol": "", "file": "", "calls": 1, "total_ns": 2230}]}]}`
	text, err := run(t, sample(0).File(t), Options{JSON: true, Callers: "main"})
	var got, want any
	if err != nil || json.Unmarshal([]byte(text), &got) != nil || json.Unmarshal([]byte(version1), &want) != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v\n%s", err, text)
	}
}

func TestRefusals(t *testing.T) {
	timed, untimed, counted := sample(0).File(t), sample(wire.FlagNoTime).File(t), counts().File(t)
	for _, test := range []struct {
		path    string
		options Options
		want    string
	}{
		{timed, Options{Sort: "size"}, `cannot sort by "size"; choose one of calls, total`},
		{timed, Options{Callers: "nothing"}, "matches no function"},
		{timed, Options{SuggestExcludes: true, JSON: true}, "does not go with --json"},
		{timed, Options{Columns: "calls,p98"}, `--columns has no column "p98"; choose from calls, total`},
		{timed, Options{Tree: true, JSON: true}, "--tree does not go with --json"},
		{timed, Options{SuggestExcludes: true, Columns: "all"}, "--columns does not go with it"},
		{untimed, Options{Columns: "calls,avg"}, "--columns calls,avg needs times"},
		{counted, Options{Tree: true}, "--tree needs a call tree"},
		{untimed, Options{Sort: "self"}, "recorded with --no-time"},
		{counted, Options{SuggestExcludes: true}, "recorded with --count"},
		{counted, Options{Callers: "*"}, "needs a call tree"},
	} {
		if got, err := run(t, test.path, test.options); got != "" || err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %q and %v, want an error with %q", test.options, got, err, test.want)
		}
	}
}

func TestSuggestExcludes(t *testing.T) {
	b := tracetest.New()
	process := b.Process(1, "demo")
	for symbol, name := range map[string]string{"at": "Row::operator[]", "getInt": "get<>", "getBlob": "get<>"} {
		process.Define(tracetest.Function{Symbol: symbol, Name: name, File: "row.cc"})
	}
	main := process.Thread(1).Enter("main").Call("rare", 10)
	for range 2000 {
		main.Call("at", 20).Call("at", 40).Call("getInt", 20).Call("getBlob", 900).Enter("wrapper").Call("slow", 5*time.Microsecond).Exit()
	}
	main.Call("at", 4*time.Millisecond) // the scheduler took the processor away
	const want = `# Tiny, hot functions of: demo
# 1 name, with 33.3% of 12,003 calls. To leave them out, build with: cwrap --exclude-from THIS_FILE gcc ...

# 4,001 calls, 1.03us on average
Row::operator\[]
`
	if got, err := run(t, b.File(t), Options{SuggestExcludes: true}); err != nil || got != want {
		t.Errorf("got %v\n%s", err, got)
	}
}

func TestPatternsMatchTheirNamesAlone(t *testing.T) {
	for name, other := range map[string]string{
		"operator*": "operator+", "operator new[]": "operator new", "f()::{lambda()#2}": "f()::{lambda()", `a\b?`: "abc", "größe": "gr__ße", "a\nb": "ab",
	} {
		if pattern := literalPattern(name); !filter.Match(pattern, name) || filter.Match(pattern, other) || strings.Contains(pattern, "\n") {
			t.Errorf("%q became %q", name, pattern)
		}
	}
}

// BenchmarkReport reads the calls of fib(30), made by one thread and by threads that take turns at every event.
func BenchmarkReport(b *testing.B) {
	const calls = 2_692_537
	for _, count := range []int{1, 4} {
		builder := tracetest.New()
		process := builder.Process(1, "calls")
		var threads []*tracetest.Thread
		for tid := range count {
			threads = append(threads, process.Thread(tid+1))
		}
		fib(threads, 30)
		path := builder.File(b)
		b.Run(fmt.Sprint("threads=", count), func(b *testing.B) {
			for b.Loop() {
				if _, err := run(b, path, Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(calls*float64(count*b.N)/b.Elapsed().Seconds()/1e6, "Mcalls/s")
		})
	}
}

func fib(threads []*tracetest.Thread, n int) {
	for _, thread := range threads {
		thread.Enter("fib").Sleep(12)
	}
	if n >= 2 {
		fib(threads, n-1)
		fib(threads, n-2)
	}
	for _, thread := range threads {
		thread.Sleep(12).Exit()
	}
}
