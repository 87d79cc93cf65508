package report

import (
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

// requests has 100 calls of serve, of which the 42nd waits for a lock, in a recursion and over two periods.
func requests() *tracetest.Builder {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("main")
	for n := 1; n <= 100; n++ {
		main.Enter("serve").Call("parse", 10).Sleep(10)
		if n == 42 {
			main.Enter("lock").Enter("lock").Wait(trace.Blocked, 2999)
			b.NoteWaits()
			main.Wait(trace.Preempted, 1000).Exit().Exit()
		}
		main.Exit()
	}
	main.Call("parse", 30).Exit()
	b.NoteWaits()
	return b
}

// fibers has a task that waits for 10 and 20 ns on two threads. While it is suspended, they wait for 300 and 4,000 ns.
func fibers() *tracetest.Builder {
	b := tracetest.New()
	process := b.Process(1, "demo")
	first, second, fiber := process.Thread(1), process.Thread(2), process.Fiber(1)
	first.Enter("first").Switch(fiber).Enter("task").Wait(trace.Blocked, 10).Enter("yield").Switch(first.Own)
	first.Enter("poll").Wait(trace.Blocked, 300).Exit().Exit().Sleep(1)
	second.Enter("second").Wait(trace.Blocked, 4000).Switch(fiber).Exit().Wait(trace.Blocked, 20).Exit().Switch(second.Own).Exit()
	b.NoteWaits()
	return b
}

func lossy() *tracetest.Builder {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("before").Wait(trace.Blocked, 10).Exit().Enter("across")
	b.NoteWaits()
	b.LoseWaits(100)
	main.Exit().Enter("after").Wait(trace.Blocked, 20).Exit()
	b.NoteWaits()
	return b
}

func TestColumnsAndTree(t *testing.T) {
	for _, test := range []struct {
		name    string
		trace   *tracetest.Builder
		filters selection.Options
		options Options
		want    string
	}{
		{name: "chosen", trace: requests(), options: Options{Columns: "calls,avg,p50,p99,max,wait,slowest"}, want: `
calls     avg     p50     p99     max    wait  slowest  function
    1  6.03us  6.03us  6.03us  6.03us  4.00us       #1  main
  100    60ns    20ns    20ns  4.02us  4.00us      #42  serve
    2  4.00us  4.00us  4.00us  4.00us  4.00us       #2  lock
  101    10ns    10ns    10ns    30ns     0ns     #101  parse
`},
		{name: "added, and sorted by another", trace: requests(), options: Options{Columns: "+wait", Sort: "p99", Top: 2}, want: `
calls   total    self  self%     min     max    wait     p99  function
    1  6.03us     0ns    0.0  6.03us  6.03us  4.00us  6.03us  main
    2  4.00us  4.00us   66.3  4.00us  4.00us  4.00us  4.00us  lock
`},
		{name: "tree", trace: requests(), options: Options{Columns: "calls,total,self,wait,slowest", Tree: true}, want: `
calls   total    self    wait  slowest  function
    1  6.03us     0ns  4.00us       #1  main
  100  6.00us  1.00us  4.00us      #42    serve
    1  4.00us     0ns  4.00us       #1      lock
    1  4.00us  4.00us  4.00us       #2        lock
  100  1.00us  1.00us     0ns       #1      parse
    1    30ns    30ns     0ns     #101    parse
`},
		{name: "top of each level", trace: requests(), options: Options{Columns: "calls", Sort: "calls", Tree: true, Top: 1}, want: `
calls  function
    1  main
  100    serve
  100      parse
`},
		{name: "window", trace: requests(), filters: selection.Options{Since: 1000, Until: 1500}, options: Options{Columns: "wait", Top: 1}, want: `
  wait  function
>500ns  lock

> marks a lower bound: the trace lacks the start or end of a call, which min and max leave out.
Calls that began before the trace did are not counted.
`},
		{name: "fibers", trace: fibers(), options: Options{Columns: "wait", Sort: "wait"}, want: `
  wait  function
4.02us  second
 310ns  first
 300ns  poll
  30ns  task
   0ns  yield
`},
		{name: "filtered fibers", trace: fibers(), filters: selection.Options{MinTime: 1000}, options: Options{Columns: "wait", Sort: "wait"}, want: `
the waits of fibers are unknown, because filters hide when each was suspended
  wait  function
4.02us  second
   0ns  yield
     ?  task
`},
		{name: "lost", trace: lossy(), options: Options{Columns: "wait", Sort: "wait"}, want: `
some waits are unknown, because threads switched faster than cwrap could read the kernel's events
wait  function
20ns  after
10ns  before
   ?  across
`},
	} {
		path := test.trace.File(t)
		stream, err := test.filters.Open(path, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		var out, notices strings.Builder
		test.options.Notices = &notices
		err = stream.Finish(Write(&out, stream, test.options))
		_, table, _ := strings.Cut(out.String(), "\n\n")
		if got := "\n" + strings.TrimPrefix(notices.String(), "cwrap: "+path+": ") + table; err != nil || got != test.want {
			t.Errorf("%s: got %v%s\nwant%s", test.name, err, got, test.want)
		}
	}
}

func TestJSONHasEveryColumn(t *testing.T) {
	text, err := run(t, requests().File(t), Options{JSON: true})
	var got struct{ Functions []map[string]any }
	if err != nil || json.Unmarshal([]byte(text), &got) != nil || strings.Contains(text, "waits_unknown") {
		t.Fatalf("got %v\n%s", err, text)
	}
	for field, want := range map[string]any{"name": "serve", "avg_ns": 60.0, "p50_ns": 20.0, "p99_ns": 20.0, "wait_ns": 3999.0, "slowest_call": 42.0} {
		if got := got.Functions[1][field]; got != want {
			t.Errorf("%s is %v, want %v", field, got, want)
		}
	}
}

func TestTreeSumsWhatIsTooDeep(t *testing.T) {
	b := tracetest.New()
	thread := b.Process(1, "demo").Thread(1)
	for range 1005 {
		thread.Enter("walk")
	}
	text, err := run(t, b.File(t), Options{Tree: true, Columns: "calls"})
	if words := strings.Join(strings.Fields(text), " "); err != nil || !strings.Contains(words, "1 walk (deeper calls) 5 walk") ||
		!strings.Contains(words, "Note: call paths end at a depth of 1,000") {
		t.Errorf("got %v\n%s", err, words)
	}
}

func TestDamagedWaitsHarmNothingElse(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	sound, path := requests().Bytes(), filepath.Join(t.TempDir(), "damaged.trace")
	for range 200 {
		damaged := slices.Clone(sound)
		content := damaged[len(damaged)-(1+random.IntN(2))*wire.BlockSize+wire.ChunkContent:] // the chunks of waits come last
		content[random.IntN(32)] = byte(random.Uint32())
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		text, err := run(t, path, Options{Columns: "wait,calls"})
		if err != nil || !strings.Contains(text, " 100  serve") {
			t.Fatalf("got %v\n%s", err, text)
		}
	}
}
