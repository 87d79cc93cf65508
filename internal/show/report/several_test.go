package report

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

// machine runs one program that was built in some folder, and lists its functions in the given order.
func machine(folder string, parse time.Duration, order ...int) *tracetest.Builder {
	functions := []tracetest.Function{
		{Symbol: "main", File: folder + "/main.c"}, {Symbol: "parse", File: folder + "/parse.c"}, {Symbol: "unused", File: folder + "/main.c"},
	}
	b := tracetest.New()
	p := b.Process(1, "demo")
	for _, i := range order {
		p.Define(functions[i])
	}
	p.Thread(1).Enter("main").Sleep(10).Call("parse", 20).Enter("parse").Wait(trace.Blocked, parse).Exit().Exit()
	return b
}

// writeTraces makes the files that the tests name, in a new working folder.
func writeTraces(t *testing.T) {
	t.Chdir(t.TempDir())
	a, b, untimed := machine("/home/a", 100, 0, 1, 2), machine("/srv/b", 300, 2, 1, 0), machine("/c", 1, 1, 0)
	a.NoteWaits()
	b.NoteWaits()
	untimed.Flags = wire.FlagNoTime
	other, counted := tracetest.New(), tracetest.New()
	other.Overwritten = 7
	other.Process(1, "other").Define(tracetest.Function{Symbol: "main", File: "other.c"}).Thread(1).Call("main", 5)
	counted.Process(1, "demo").Define(tracetest.Function{Symbol: "parse", File: "parse.c"}).Count("parse", 40)
	packed, err := trace.PackInSegmentsOf(100, b.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{"a": a.Bytes(), "b": packed, "untimed": untimed.Bytes(), "other": other.Bytes(), "counted": counted.Bytes()} {
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func runSeveral(paths string, filters selection.Options, options Options) string {
	var out strings.Builder
	options.Notices = &out
	if err := WriteSeveral(&out, &filters, strings.Fields(paths), options); err != nil {
		return "error: " + err.Error()
	}
	return out.String()
}

func TestSeveralTraces(t *testing.T) {
	writeTraces(t)
	for _, test := range []struct {
		paths   string
		filters selection.Options
		options Options
		want    string
	}{
		{paths: "a b", options: Options{Columns: "calls,total,self,wait,min,avg,max,slowest"}, want: `
2 traces of demo: 6 calls of 2 functions in 460ns, on 2 threads

calls  total   self   wait    min    avg    max  slowest  function
    2  460ns   20ns  400ns  130ns  230ns  330ns      b#1  main
    4  440ns  440ns  400ns   20ns  110ns  300ns      b#2  parse`},
		{paths: "b a", options: Options{Columns: "calls,total,slowest", Tree: true}, want: `
2 traces of demo: 6 calls on 2 call paths in 460ns, on 2 threads

calls  total  slowest  function
    2  460ns      b#1  main
    4  440ns      b#2    parse`},
		{paths: "a b", options: Options{Columns: "calls,total", Callers: "parse"}, want: `
2 traces of demo: 6 calls of 2 functions in 460ns, on 2 threads

calls  total  function
    4  440ns  parse
    4  440ns    <- main`},
		{paths: "a other", filters: selection.Options{Rules: filter.Rules{Hide: []string{"parse"}}}, options: Options{Columns: "calls,wait"}, want: `
cwrap: other: --hide "parse" matches no function
cwrap: other: the flight recorder overwrote the oldest 7 events
cwrap: other: waits are unknown, because the trace was made by an earlier release, or without cwrap record or attach
2 traces: 2 calls of 2 functions in 135ns, on 2 threads

calls   wait  function
    1  100ns  main (main.c)
    1      ?  main (other.c)`},
		{paths: "a untimed counted", want: `
cwrap: counted was recorded with --count, so the sum has calls and no times
3 traces of demo: 46 calls of 2 functions

calls  function
   44  parse
    2  main`},
		{paths: "a untimed", options: Options{Sort: "self"}, want: "error: --sort self needs times, and untimed was recorded with --no-time"},
		{paths: "untimed counted", options: Options{Tree: true}, want: "error: --tree needs a call tree, and counted was recorded with --count"},
		{paths: "a b ./a", want: "error: a and ./a are the same trace, whose calls would count twice"},
		{paths: "a absent", want: "error: there is no trace absent; make one with: cwrap record -- PROGRAM"},
	} {
		if got := runSeveral(test.paths, test.filters, test.options); strings.TrimSpace(got) != strings.TrimSpace(test.want) {
			t.Errorf("%s: got\n%s\nwant%s", test.paths, got, test.want)
		}
	}
}

func TestJSONOfSeveralTraces(t *testing.T) {
	writeTraces(t)
	var got jsonReport
	if err := json.Unmarshal([]byte(runSeveral("a b", selection.Options{}, Options{JSON: true})), &got); err != nil {
		t.Fatal(err)
	}
	if b := got.Traces[1]; got.Calls != 6 || len(got.Traces) != 2 || b.Path != "b" || b.Calls != 3 || *b.Duration != 330 {
		t.Errorf("got %+v", got)
	}
	if parse := got.Functions[1]; parse.SlowestIn != "b" || *parse.Slowest != 2 || *parse.P50 != 20 || *parse.Wait != 400 {
		t.Errorf("got %+v", parse)
	}
}
