package tree

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

type (
	testThread  = *tracetest.Thread
	testProcess = *tracetest.Process
)

func printTo(t testing.TB, w io.Writer, data []byte, options Options) {
	t.Helper()
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	p := NewPrinter(w, &r.Trace, options)
	if err := p.PrintAll(r.Next); err != nil {
		t.Fatal(err)
	}
	p.ReportKill(w, r.End, false)
}

func lines(t testing.TB, options Options, write func(testProcess, testThread)) string {
	t.Helper()
	b := tracetest.New()
	p := b.Process(10, "demo")
	write(p, p.Thread(10))
	var out strings.Builder
	printTo(t, &out, b.Bytes(), options)
	return out.String()
}

func expect(t *testing.T, options Options, write func(testProcess, testThread), want string) {
	t.Helper()
	if got := "\n" + lines(t, options, write); got != want {
		t.Errorf("got:%swant:%s", got, want)
	}
}

func TestMessagesFold(t *testing.T) {
	expect(t, Options{}, func(_ testProcess, a testThread) {
		a.Enter("total").Message(trace.Params, "cents=100").Message(trace.Note, "before tax")
		a.Enter("tax").Message(trace.Params, "cents=100").Message(trace.Result, "20").Message(trace.Note, "low").Exit()
		a.Message(trace.Line, "two\nlines\n").Message(trace.Plain, "plain").Message(trace.Note, "late")
		a.Message(trace.Result, "early").Enter("\x1b[2J").Message(trace.Params, "a\nb").Unwind()
		a.Message(trace.Result, "120").Exit()
	}, `
+ total(cents=100) { // #1 before tax
  + tax(cents=100) {} = 20 // #1 low
  - two
  - lines
plain
  - late
  - return early
  + \x1b[2J(a\nb) {} // #1 [unwound]
  } = 120 // total()
`)
}

func TestDurations(t *testing.T) {
	expect(t, Options{Time: true}, func(_ testProcess, a testThread) {
		a.Enter("main").Call("f", 999).Call("f", 1005).Call("f", 123456789).Call("f", 61*time.Second)
	}, `
             + main() { // #1
     999 ns    + f() {} // #1
   1.005 us    + f() {} // #2
 123.456 ms    + f() {} // #3
  61.000 s     + f() {} // #4
 >61.123 s     } // main() [unfinished]
`)
}

func TestThreadsFibersAndProcesses(t *testing.T) {
	expect(t, Options{}, func(p testProcess, a testThread) {
		b, fiber := p.Thread(11), p.Fiber(1)
		a.Enter("main").Sleep(1)
		b.Name("worker").Enter("work").Sleep(1)
		a.Call("f", 1).Switch(fiber).Enter("task").Switch(a.Own).Sleep(1)
		b.Exit().Switch(fiber).Call("step", 1).Exit().Sleep(1)
		a.Fork(12).Call("f", 1).Exit().Sleep(1)
		a.Exit()
	}, `
+ main() { // #1
T1 // thread 10
T2 // thread 11 "worker"
T1   + f() {} // #1
T2 + work() {} // #1
T1 C1 + task() { // #1
T2 C1   + step() {} // #1
T2 C1   } // task()
T3 // thread 12 of process 12, forked from 10
T3 + main() { // [already open]
T3   + f() {} // #2
T3   } // main()
T1   } // main()
`)
}

func TestALongCallIsOpenedBeforeOtherThreadsGetFarAhead(t *testing.T) {
	got := lines(t, Options{}, func(p testProcess, a testThread) {
		b := p.Thread(11)
		a.Call("first", 1).Sleep(1)
		b.Enter("wait").Sleep(time.Second)
		a.Call("signal", 1).Sleep(1)
		b.Exit()
	})
	if want := "T2 + wait() { // #1\nT1 + signal() {} // #1\nT2   } // wait()\n"; !strings.HasSuffix(got, want) {
		t.Errorf("got:\n%s", got)
	}
}

func TestColour(t *testing.T) {
	write := func(_ testProcess, a testThread) { a.Enter("f").Message(trace.Params, "x").Call("g", 1).Unwind() }
	coloured := lines(t, Options{Colour: true}, write)
	plain := regexp.MustCompile("\x1b\\[[0-9]+m").ReplaceAllString(coloured, "")
	if plain == coloured || plain != lines(t, Options{}, write) {
		t.Errorf("got %q", coloured)
	}
}

func TestDeepCrash(t *testing.T) {
	got := lines(t, Options{}, func(p testProcess, a testThread) {
		a.Enter("main").Message(trace.Params, "argc=1")
		for range 100_000 {
			a.Enter("down")
		}
		p.End(0, 11)
	})
	for _, want := range []string{
		spaces + "<100000> + down() {} // #100000 [unfinished]\n",
		"killed by SIGSEGV (segmentation fault); open calls, innermost first:\n  down() // #100000 test.c\n",
		"\n  ... 99969 more calls\n  down() // #7 test.c\n",
		"\n  main(argc=1) // #1 test.c\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing", want)
		}
	}
}

func TestCollapse(t *testing.T) {
	expect(t, Options{Collapse: true}, func(_ testProcess, a testThread) {
		a.Enter("main")
		for range 50_000 {
			a.Enter("row").Call("cell", 1).Call("cell", 1).Call("cell", 1).Exit().Call("newline", 1)
		}
		a.Enter("row").Call("cell", 1).Exit()
		for _, text := range []string{"a", "b", "b"} {
			a.Enter("log").Message(trace.Params, text).Exit()
		}
		a.Exit()
	}, `
+ main() { // #1
  + row() { // #1
    + cell() {} // #1
    ... the last call repeats 2 more times
    } // row()
  + newline() {} // #1
  ... the last 2 calls repeat 49999 more times
  + row() { // #50001
    + cell() {} // #150001
    } // row()
  + log(a) {} // #1
  + log(b) {} // #2
  ... the last call repeats once more
  } // main()
`)
}

// expand reads lines back into nested names, undoing what --collapse did.
func expand(text string) string {
	repeats := regexp.MustCompile(`last (?:call|(\d+) calls) repeats? (?:once|(\d+)) more`)
	levels := [][]string{nil}
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		top := &levels[len(levels)-1]
		switch m := repeats.FindStringSubmatch(line); {
		case m != nil:
			calls, _ := strconv.Atoi(m[1])
			times, _ := strconv.Atoi(m[2])
			for range max(calls, 1) * max(times, 1) {
				*top = append(*top, (*top)[len(*top)-max(calls, 1)])
			}
		case strings.Contains(line, "{}"):
			*top = append(*top, line[2:3])
		case line[0] == '+':
			levels = append(levels, []string{line[2:3]})
		default:
			levels = levels[:len(levels)-1]
			levels[len(levels)-1] = append(levels[len(levels)-1], fmt.Sprint(*top))
		}
	}
	return fmt.Sprint(levels)
}

func TestCollapseLosesNothing(t *testing.T) {
	for seed := range uint64(6) {
		write := func(_ testProcess, a testThread) {
			random := rand.New(rand.NewPCG(seed, 0))
			var calls func(n, depth int)
			calls = func(n, depth int) {
				for range n {
					if a.Enter(string(rune('a' + random.IntN(2)))); depth > 0 && random.IntN(4) == 0 {
						calls(random.IntN(5), depth-1)
					}
					a.Exit()
				}
			}
			calls(1000+100_000*int(seed/5), int(seed%3))
		}
		full, collapsed := lines(t, Options{}, write), lines(t, Options{Collapse: true}, write)
		if expand(collapsed) != expand(full) || strings.Count(collapsed, "\n") >= strings.Count(full, "\n") || !strings.Contains(collapsed, "calls repeat") {
			t.Errorf("seed %d: the collapsed tree does not stand for the full one", seed)
		}
	}
}

func BenchmarkPrint(b *testing.B) {
	const rounds, linesPerRound = 500_000, 4
	builder := tracetest.New()
	a := builder.Process(1).Thread(1)
	for range rounds {
		a.Enter("parse_expression").Call("next_token", 1500).Call("peek", 20).Exit()
	}
	data := builder.Bytes()
	for b.Loop() {
		printTo(b, io.Discard, data, Options{Time: true})
	}
	b.ReportMetric(float64(b.N)*rounds*linesPerRound/b.Elapsed().Seconds()/1e6, "Mlines/s")
}
