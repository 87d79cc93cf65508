package testscripts

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/selection"
)

// These tests record a real program with --args --lines, built at -O0 and optimised, and compare the two call by call.
// At -O0 every argument has a place of its own and every call its own instruction, so that run is the reference.

var optimisation = flag.String("optimisation", "-O2", "the flags of the build whose values and lines are compared with those at -O0")

// workload is a program of bench/workloads.
type workload struct {
	compiler, source string
	library          string   // the folder of the code that it uses
	rest             []string // of the compiler's arguments
	// The share of arguments that may lack a value at -O2, in percent. From gcc 13, gcc describes fewer.
	maxUnknown, maxUnknownFrom13 float64
}

var (
	jsWorkload    = workload{"gcc", "js.c", "/usr/share/duktape", []string{"-Iduktape", "duktape/duktape.c"}, 5.5, 6.8}
	jsonWorkload  = workload{"g++", "json.cc", "/usr/include/nlohmann", nil, 11.4, 12.6}
	imageWorkload = workload{"gcc", "image.c", "/usr/include/stb", []string{"-DSTBI_ONLY_PNG", "-DSTBI_ONLY_JPEG"}, 3.5, 20.6}
)

type argument struct {
	function string
	position int
}

// unterminated lists the pointers to char that lead to no NUL of their own. What follows them on the stack differs between builds.
var unterminated = []argument{{"duk_push_lstring", 1}, {"scan_literal", 1}, {"to_chars<>", 1}}

func TestOptimisedValuesAgree(t *testing.T) {
	t.Parallel()
	checkWorkload(t, imageWorkload)
}

func TestOptimisedValuesAgreeOnWorkloads(t *testing.T) {
	if !*workloads {
		t.Skip("takes minutes; give -workloads to run it")
	}
	for _, w := range []workload{jsWorkload, imageWorkload, jsonWorkload} {
		t.Run(w.source, func(t *testing.T) { checkWorkload(t, w) })
	}
}

func checkWorkload(t *testing.T, w workload) {
	testenv.Need(t, "gcc", w.compiler, w.library)
	dir := t.TempDir()
	copyLibrary(t, w.library, filepath.Join(dir, filepath.Base(w.library)))
	testenv.Run(t, dir, "gcc", "-O2", "-fno-builtin", "-c", absolute(t, "testdata/values/steady.c"))
	build := slices.Concat([]string{"cwrap", w.compiler, "-g", "-I.", absolute(t, "../bench/workloads", w.source)}, w.rest, []string{"steady.o", "-lm"})
	reference := slices.Concat(build, []string{"-O0"})
	if marksLeftovers() {
		reference = append(reference, "-ftrivial-auto-var-init=pattern")
	}
	result := compareRuns(t, record(t, dir, "reference", reference),
		record(t, dir, "optimised", slices.Concat(build, strings.Fields(*optimisation))))
	t.Log(result)
	for _, mistake := range slices.Sorted(maps.Keys(result.mistakes)) {
		t.Errorf("%s: %s", mistake, result.mistakes[mistake])
	}
	if result.arguments.compared == 0 || result.results.compared == 0 || result.lines.compared == 0 {
		t.Error("nothing was compared")
	}
	limit := w.maxUnknown
	if testenv.GCC() >= 13 {
		limit = w.maxUnknownFrom13
	}
	if *optimisation == "-O2" && result.arguments.unknownShare() > limit {
		t.Errorf("more than %g%% of the arguments are unknown", limit)
	}
}

func TestComparisonFindsMistakes(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	dir, build := t.TempDir(), []string{"cwrap", "gcc", "-g", absolute(t, "testdata/values/differs.c")}
	result := compareRuns(t, record(t, dir, "reference", build), record(t, dir, "optimised", append(build, "-O2")))
	if result.arguments.wrong != 1 || result.results.wrong != 1 || result.lines.wrong != 1 {
		t.Errorf("one of each should be wrong: %v", result)
	}
}

// record builds a program, and returns the path of its trace.
func record(t *testing.T, dir, name string, build []string) string {
	testenv.Run(t, dir, slices.Concat(build, []string{"-o", name})...)
	testenv.Run(t, dir, "cwrap", "record", "--no-time", "--args", "--lines", "-o", name+".trace", "--", "./"+name, "1")
	return filepath.Join(dir, name+".trace")
}

// step is an entry or an exit, as replay would show it.
type step struct {
	function     string
	isExit       bool
	values, line string
}

// run reads a trace step by step.
type run struct {
	*testing.T
	stream *selection.Stream
	lines  *annotate.Lines
	events []trace.Event
}

func openRun(t *testing.T, path string) *run {
	stream, err := new(selection.Options).Open(path, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	sources := new(annotate.Sources)
	t.Cleanup(func() { sources.Close(); _ = stream.Close() })
	return &run{T: t, stream: stream, lines: annotate.NewLines(stream.Trace, sources, func(err error) { t.Log(err) })}
}

// peek returns nil at the end.
func (r *run) peek() *trace.Event {
	if len(r.events) == 0 {
		var err error
		if r.events, err = r.stream.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			r.Fatal(err)
		}
	}
	return &r.events[0]
}

// takeValues takes the next event if it holds values of that kind.
func (r *run) takeValues(kind trace.MessageKind) string {
	event := r.peek()
	if event == nil || event.Kind != trace.Message || event.Detail.Message != kind {
		return ""
	}
	r.events = r.events[1:]
	return event.Detail.Text
}

// next returns the zero step at the end.
func (r *run) next() step {
	result := r.takeValues(trace.Result)
	event := r.peek()
	if event == nil {
		return step{}
	}
	r.events = r.events[1:]
	s := step{function: r.stream.Functions[event.Func].Name, isExit: event.Kind == trace.Exit, values: result}
	if !s.isExit {
		s.line = r.lines.Text(event)
		s.values = r.takeValues(trace.Params)
	}
	return s
}

func compareRuns(t *testing.T, referencePath, optimisedPath string) *agreement {
	reference, optimised := openRun(t, referencePath), openRun(t, optimisedPath)
	result := &agreement{mistakes: map[string]string{}}
	for {
		want, got := reference.next(), optimised.next()
		if want.function != got.function || want.isExit != got.isExit {
			t.Fatalf("after %d calls, -O0 has %+v and the optimised build %+v", result.lines.all, want, got)
		}
		if want.function == "" {
			return result
		}
		result.add(want, got)
	}
}

// agreement sums up a comparison.
type agreement struct {
	arguments, results, lines count
	mistakes                  map[string]string // an example for each place
}

type count struct{ all, compared, unknown, wrong int }

func (c *count) add(v verdict) {
	c.all++
	switch v {
	case unknown:
		c.unknown++
	case wrong:
		c.wrong++
		c.compared++
	case same:
		c.compared++
	}
}

func (c count) unknownShare() float64 { return 100 * float64(c.unknown) / float64(max(c.all, 1)) }

func (c count) String() string {
	return fmt.Sprintf("%d, of which %d compared, %d wrong, %.2f%% unknown", c.all, c.compared, c.wrong, c.unknownShare())
}

func (a *agreement) String() string {
	return fmt.Sprintf("\narguments: %v\nresults: %v\nlines: %v", a.arguments, a.results, a.lines)
}

func (a *agreement) add(want, got step) {
	note := func(c *count, v verdict) {
		c.add(v)
		if v == wrong {
			a.mistakes[got.function+" "+want.line] = fmt.Sprintf("(%s) should be (%s); the line is %s", got.values, want.values, got.line)
		}
	}
	values := &a.results
	if !want.isExit {
		values = &a.arguments
		note(&a.lines, compareLines(want.line, got.line))
	}
	for i, v := range compareLists(want.values, got.values) {
		if v == wrong && slices.Contains(unterminated, argument{want.function[strings.LastIndex(want.function, ":")+1:], i}) {
			v = incomparable
		}
		note(values, v)
	}
}
