package diff

import (
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// play writes the calls that a script spells: "f" is a call, "f(" enters and ")" returns, "!" unwinds,
// and ":text", "=text" and "/text" are arguments, a result and a line. "|" starts another thread.
func play(script string) *tracetest.Builder {
	b := tracetest.New()
	process := b.Process(1, "demo")
	for i, part := range strings.Split(script, "|") {
		thread := process.Thread(i + 1)
		for word := range strings.FieldsSeq(part) {
			kind, isMessage := map[byte]trace.MessageKind{':': trace.Params, '=': trace.Result, '/': trace.Line}[word[0]]
			switch thread.Sleep(10); {
			case word == ")":
				thread.Exit()
			case word == "!":
				thread.Unwind()
			case isMessage:
				thread.Message(kind, word[1:])
			case strings.HasSuffix(word, "("):
				thread.Enter(word[:len(word)-1])
			default:
				thread.Call(word, 10)
			}
		}
	}
	return b
}

// compare returns the output after the two heading lines.
func compare(t testing.TB, a, b *tracetest.Builder, options Options) (text string, differ bool) {
	t.Helper()
	var out strings.Builder
	paths := [2]string{a.File(t), b.File(t)}
	differ, err := Compare(&out, io.Discard, paths, options)
	if err != nil {
		t.Fatal(err)
	}
	return strings.NewReplacer(paths[0], "A", paths[1], "B").Replace(strings.SplitN(out.String(), "\n", 3)[2]), differ
}

func TestOutput(t *testing.T) {
	for _, test := range []struct {
		name, a, b string
		options    Options
		want       string
	}{
		{"same", "main( f( :1 ) g )", "main( f( :2 ) g )", Options{}, `
The call trees are the same. --values compares arguments, results and messages too.
`},
		{"back in step", "main( x x x p( a b c ) x p( a ) )", "main( x x x p( a n( a ) c ) x p( :7 a c ) )", Options{Context: 1}, `
@@ difference 1: T1, after 6 calls @@
  main() #1
    p() #1
      a() #1
-     b() #1
+     n() #1
+       a() #2
      c() #1

@@ difference 2: T1, after 11 calls @@
  main() #1
    p() #2 | p(7) #2
      a() #2 | #3
+     c() #2

2 differences.
`},
		{"limit", "main( x( y ) x x a x b )", "main( x( y ) x x x )", Options{Context: 1, Max: 1}, `
@@ difference 1: T1, after 5 calls @@
  main() #1
    ... 3 earlier calls
    x() #3
-   a() #1
    x() #4

More differences follow; --max 0 shows them all.
`},
		{"crash", "main( f( g( h ) i ) j )", "main( f( g(", Options{}, `
@@ difference 1: T1, after 3 calls @@
  main() #1
    f() #1
      g() #1
-       h() #1
-     g() returns
+     g() does not return in this trace
-     i() #1
-   f() returns
+   f() does not return in this trace
-   j() #1
- main() returns
+ main() does not return in this trace

1 difference.
`},
		{"exception", "main( f( ) g )", "main( f( ! g )", Options{Context: 1}, `
@@ difference 1: T1, after 2 calls @@
  main() #1
    f() #1
-   f() returns
+   f() is unwound
    g() #1

1 difference.
`},
		{"values", "main( f( :1 =5 ) x f( :2 /ok =6 ) )", "main( f( :9 =5 ) x f( :2 /b\x1bd =7 ) )", Options{Values: true}, `
@@ difference 1: T1, after 1 call @@
  main() #1
-   f(1) = 5 #1
+   f(9) = 5 #1

@@ difference 2: T1, after 4 calls @@
  main() #1
    f(2) = 6 #2 | f(2) = 7 #2
-     // ok
+     // b\x1bd
-   f() returns 6
+   f() returns 7

2 differences.
Neither was recorded with --args, so only the values that the program logs itself were compared.
`},
		{"threads in another order", "main | w( a a ) | w( b b )", "main | w( b b ) | w( a a )", Options{}, `
The call trees are the same.
`},
		{"threads alike", "main | w( a a a ) | w( b b b )", "main | w( b b ) | log( c ) | w( a a a )", Options{}, `
@@ difference 1: T3 | T2, after 3 calls @@
  w() #2 | #1
    ... 2 earlier calls
-   b() #3

@@ difference 2: T3, which only B has @@
+ log() #1
+   c() #1

2 differences.
`},
		{"report", "main( a b )", "main( a a a c )", Options{Report: true}, `
calls A  calls B  change  total A  total B  change  self A  self B  change  function
      1        3      +2     10ns     30ns   +20ns    10ns    30ns   +20ns  a
      1        0      -1     10ns      0ns   -10ns    10ns     0ns   -10ns  b
      0        1      +1      0ns     10ns   +10ns     0ns    10ns   +10ns  c
      1        1       =     50ns     90ns   +40ns    30ns    50ns   +20ns  main

The number of calls differs for 3 of 4 functions.
`},
	} {
		got, differ := compare(t, play(test.a), play(test.b), test.options)
		if got != test.want || differ == strings.Contains(test.want, "are the same") {
			t.Errorf("%s: differ is %v, with\n%s\nwant%s", test.name, differ, got, test.want)
		}
	}
}

func TestLostEventsAreSaid(t *testing.T) {
	a, b := play("main( f )"), play("main( f )")
	b.Lost = 5
	if got, _ := compare(t, a, b, Options{}); !strings.Contains(got, "Some events are missing") {
		t.Errorf("got %s", got)
	}
}

func TestFunctionsMatchAcrossBuildFolders(t *testing.T) {
	keys := matchFunctions(
		[]trace.Function{{Symbol: "main", File: "good.c"}, {Symbol: "put", File: "/old/x/util.c"}, {Symbol: "put", File: "/old/y/util.c"}},
		[]trace.Function{{Symbol: "put", File: "/new/z/util.c"}, {Symbol: "put", File: "/new/y/util.c"}, {Symbol: "put", File: "/new/x/util.c"}, {Symbol: "main", File: "bad.c"}},
	)
	if got := fmt.Sprint(keys.of); got != "[[3 4 5] [6 5 4 3]]" {
		t.Errorf("got keys %s", got)
	}
}

func TestDeepRecursionGivesShortOutput(t *testing.T) {
	const depth = 100_000
	down, up := strings.Repeat("f( ", depth), strings.Repeat(") ", depth)
	for b, want := range map[string]string{down + "b " + up: "b() #1", down: "f() does not return in this trace (likewise 99,999 callers)"} {
		got, _ := compare(t, play(down+"a "+up), play(b), Options{Context: 3})
		if !strings.Contains(got, "... 99,987 frames") || !strings.Contains(got, "f() #100000") || !strings.Contains(got, want) ||
			!strings.HasSuffix(got, "\n1 difference.\n") || len(got) > 1500 {
			t.Errorf("got %.6000s", got)
		}
	}
}

// Calls planted in a random tree must be found, each under its true caller, and nothing else.
func TestPlantedCallsAreFound(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 4))
		var a, b strings.Builder
		var want []string
		numbers := map[string]int{}
		var grow func(depth int)
		grow = func(depth int) {
			name := fmt.Sprint("f", random.IntN(20))
			numbers[name]++
			call := fmt.Sprintf("%s() #%d", name, numbers[name])
			both := io.MultiWriter(&a, &b)
			_, _ = io.WriteString(both, name+"( ")
			if random.IntN(500) == 0 {
				b.WriteString("planted ")
				want = append(want, call)
			}
			for range random.IntN([]int{1500, 4, 4, 1}[depth]) {
				grow(depth + 1)
			}
			_, _ = io.WriteString(both, ") ")
		}
		grow(0)
		text, differ := compare(t, play(a.String()), play(b.String()), Options{})
		var got []string
		for _, match := range regexp.MustCompile(`(?m)(f\d+\(\) #\d+)\n\+ +planted`).FindAllStringSubmatch(text, -1) {
			got = append(got, match[1])
		}
		if fmt.Sprint(got) != fmt.Sprint(want) || strings.Count(text, "\n+")+strings.Count(text, "\n-") != len(want) || differ != (len(want) > 0) {
			t.Fatalf("seed %d: want calls planted in %v, got\n%s", seed, want, text)
		}
	}
}

// BenchmarkOneChangedCall compares two runs of ten million calls, in random order so that little is shared.
func BenchmarkOneChangedCall(b *testing.B) {
	const calls = 10_000_000
	var paths [2]string
	for s := range paths {
		random := rand.New(rand.NewPCG(5, 5))
		builder := tracetest.New()
		main := builder.Process(1, "demo").Thread(1).Enter("main")
		for i := range calls {
			name := [...]string{"a", "b", "c", "d"}[random.IntN(4)]
			if s == 1 && i == calls-1000 {
				name = "changed"
			}
			main.Call(name, 20)
		}
		paths[s] = builder.File(b)
	}
	for b.Loop() {
		if differ, err := Compare(io.Discard, io.Discard, paths, Options{Context: 3}); err != nil || !differ {
			b.Fatal(differ, err)
		}
	}
}
