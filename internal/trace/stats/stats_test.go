package stats

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

func open(t testing.TB, path string) *selection.Stream {
	t.Helper()
	stream, err := new(selection.Options).Open(path, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stream.Finish(nil) })
	return stream
}

// A model keeps what the sums should be, by charging each moment to the stacks of that moment.
type model struct {
	calls       map[string]uint64
	total, self map[string]time.Duration
	paths       map[string]time.Duration
}

func (m *model) pass(d time.Duration, stacks [][]string) {
	for _, stack := range stacks {
		if len(stack) == 0 {
			continue
		}
		m.self[stack[len(stack)-1]] += d
		m.paths[strings.Join(stack, ";")] += d
		for _, name := range slices.Compact(slices.Sorted(slices.Values(stack))) {
			m.total[name] += d
		}
	}
}

// randomRun has three threads call, recurse and return at random.
func randomRun(seed uint64) (*tracetest.Builder, *model) {
	random := rand.New(rand.NewPCG(seed, 0))
	m := &model{map[string]uint64{}, map[string]time.Duration{}, map[string]time.Duration{}, map[string]time.Duration{}}
	b := tracetest.New()
	process := b.Process(1, "random")
	threads := []*tracetest.Thread{process.Thread(1), process.Thread(2), process.Thread(3)}
	stacks := make([][]string, len(threads))
	for step := 0; step < 2000 || len(slices.Concat(stacks...)) > 0; step++ {
		i := random.IntN(len(threads))
		if step < 2000 && random.IntN(100) < 49 {
			name := fmt.Sprint("f", random.IntN(1+int(seed)*5))
			threads[i].Enter(name)
			stacks[i] = append(stacks[i], name)
			m.calls[name]++
		} else if len(stacks[i]) > 0 {
			threads[i].Exit()
			stacks[i] = stacks[i][:len(stacks[i])-1]
		}
		d := time.Duration(1 + random.IntN(50))
		threads[i].Sleep(d)
		m.pass(d, stacks)
	}
	return b, m
}

func pathWeights(t *trace.Trace, paths *Paths) map[string]time.Duration {
	weights := map[string]time.Duration{}
	names := make([]string, len(paths.All))
	for i := 1; i < len(names); i++ {
		path := paths.All[i]
		if names[i] = path.Marker(); names[i] == "" {
			names[i] = t.Functions[path.Function].Name
		}
		if path.Parent != 0 {
			names[i] = names[path.Parent] + ";" + names[i]
		}
		weights[names[i]] = time.Duration(paths.Weight(i))
	}
	return weights
}

func TestSumsAgreeWithAModel(t *testing.T) {
	for seed := range uint64(20) {
		b, want := randomRun(seed)
		stream := open(t, b.File(t))
		if seed%2 == 1 {
			stream.AllowAnyOrder()
		}
		sums, paths := NewFunctions(stream.Trace, true), NewPaths(stream.Trace)
		if err := Read(stream, sums.Add, paths.Add); err != nil {
			t.Fatal(err)
		}
		fromCallers := map[uint32]Share{}
		for edge, share := range sums.Edges {
			fromCallers[edge.Callee] = Share{fromCallers[edge.Callee].Calls + share.Calls, fromCallers[edge.Callee].Total + share.Total}
		}
		for _, f := range sums.Seen() {
			name := stream.Functions[f.ID].Name
			if f.Calls != want.calls[name] || f.Total != want.total[name] || f.Self != want.self[name] || fromCallers[f.ID] != (Share{f.Calls, f.Total}) {
				t.Errorf("seed %d, %s: got %+v and from callers %+v; want %d calls, total %v, self %v",
					seed, name, f, fromCallers[f.ID], want.calls[name], want.total[name], want.self[name])
			}
		}
		if len(sums.Seen()) != len(want.calls) || !maps.Equal(pathWeights(stream.Trace, paths), want.paths) {
			t.Errorf("seed %d: the functions or paths differ from the model's", seed)
		}
	}
}

func TestPathLimitsKeepSelfTimes(t *testing.T) {
	b, want := randomRun(3)
	deep := b.Process(2, "deep").Thread(9)
	for range 100_000 {
		deep.Enter("deep").Sleep(1)
	}
	for range 100_000 {
		deep.Exit()
	}
	want.self["deep"] = 100_000
	for limit, marker := range map[int]string{50: "(other paths)", maxPaths: "(deeper calls)"} {
		stream := open(t, b.File(t))
		paths := NewPaths(stream.Trace)
		paths.limit = limit
		if err := Read(stream, paths.Add); err != nil {
			t.Fatal(err)
		}
		self := map[string]time.Duration{}
		for path, weight := range pathWeights(stream.Trace, paths) {
			if weight > 0 {
				self[path[strings.LastIndex(path, ";")+1:]] += weight
			}
		}
		if notes := strings.Join(paths.Notes(), "\n"); !maps.Equal(self, want.self) || !strings.Contains(notes, marker) || len(paths.All) > min(limit+30, 3000) {
			t.Errorf("limit %d: %d paths with notes %q and self times %v, want %v", limit, len(paths.All), notes, self, want.self)
		}
	}
}

func TestNamesTellFunctionsApart(t *testing.T) {
	got := Names([]trace.Function{
		{Symbol: "a", Name: "a\x1b"},
		{Symbol: "_Z1fi", Name: "f"}, {Symbol: "_Z1fd", Name: "f"},
		{Symbol: "init", Name: "init", File: "src/a.c"}, {Symbol: "init", Name: "init", File: "src/b.c"},
		{Symbol: "put", Name: "put", File: "x/util.c"}, {Symbol: "put", Name: "put", File: "y/util.c"},
		{Symbol: "g", Name: "g", File: "util.c"}, {Symbol: "g", Name: "g", File: "util.c"},
	})
	want := []string{`a\x1b`, "f(int)", "f(double)", "init (a.c)", "init (b.c)", "put (x/util.c)", "put (y/util.c)", "g [1]", "g [2]"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
