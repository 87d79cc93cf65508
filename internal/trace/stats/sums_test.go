package stats

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

func packed(t *testing.T, b *tracetest.Builder, segmentSize int) []byte {
	t.Helper()
	data, err := trace.PackInSegmentsOf(segmentSize, b.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func store(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "packed.trace")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// outcome is all that a command can learn from Sum.
type outcome struct {
	lines   []string
	joined  int
	notices string
}

func sumOn(t *testing.T, cores int, path string, filters selection.Options, wanted Wanted) outcome {
	t.Helper()
	var notices strings.Builder
	stream, err := filters.Open(path, &notices)
	if err != nil {
		t.Fatal(err)
	}
	s, err := SumOn(cores, stream, wanted)
	if err != nil {
		t.Fatal(err)
	}
	lines := append(describe(s), stream.Warnings()...)
	for stack := range stream.Stacks {
		lines = append(lines, StackName(stream.Trace, stack))
	}
	lines = append(lines, fmt.Sprint("reached the end: ", stream.ReachedEnd()))
	if err := stream.Close(); err != nil {
		t.Fatal(err)
	}
	return outcome{lines, s.joined, notices.String()}
}

func describe(s *Sums) (lines []string) {
	for _, f := range s.Functions.Seen() {
		line := fmt.Sprint(f)
		if s.Spreads != nil {
			spread := s.Spreads.Of(f.ID)
			line += fmt.Sprint(" spread ", spread.Slowest, spread.Average(), spread.Percentile(1), spread.Percentile(50), spread.Percentile(99))
		}
		if s.Waits != nil {
			line += fmt.Sprint(" wait ", s.Waits.Of(f.ID))
		}
		lines = append(lines, line)
	}
	var edges []string
	for edge, share := range s.Functions.Edges {
		edges = append(edges, fmt.Sprint("edge ", edge, *share))
	}
	slices.Sort(edges)
	if s.Paths != nil {
		lines = append(append(lines, fmt.Sprint(s.Paths.All)), s.Paths.Notes()...)
	}
	if s.Waits != nil {
		lines = append(lines, s.Waits.WhyUnknown())
	}
	return append(append(lines, edges...), fmt.Sprint(s.Functions.Totals()))
}

// checkCores compares the sums on some cores with those on one.
func checkCores(t *testing.T, cores int, path string, filters selection.Options, wanted Wanted) outcome {
	t.Helper()
	got, want := sumOn(t, cores, path, filters, wanted), sumOn(t, 1, path, filters, wanted)
	for i := range min(len(got.lines), len(want.lines)) {
		if got.lines[i] != want.lines[i] {
			t.Fatalf("%d cores, %+v, %+v:\n got %.500s\nwant %.500s", cores, filters, wanted, got.lines[i], want.lines[i])
		}
	}
	if len(got.lines) != len(want.lines) {
		t.Fatalf("%d cores, %+v, %+v: %d lines, want %d", cores, filters, wanted, len(got.lines), len(want.lines))
	}
	return got
}

func randomWishes(random *rand.Rand) Wanted {
	return Wanted{Edges: random.IntN(2) == 0, Paths: random.IntN(3) == 0, ByPath: random.IntN(3) == 0, Spreads: random.IntN(4) > 0, Waits: random.IntN(4) > 0}
}

const (
	eventfulSteps = 5000
	eventfulSeeds = 12
)

func TestSumsDoNotDependOnTheCores(t *testing.T) {
	for seed := range uint64(eventfulSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 2))
			path := store(t, packed(t, tracetest.EventfulWithWaits(seed, eventfulSteps), 200))
			since := time.Duration(1 + random.IntN(500_000))
			for _, filters := range []selection.Options{
				{},
				{Rules: filter.Rules{Hide: []string{"f1*"}, Prune: []string{"f2?"}}},
				{Rules: filter.Rules{Only: []string{"f?"}, Depth: 5}},
				{Threads: []string{"T2", "thread-*"}},
				{Since: since},
				{Until: since + time.Millisecond},
				{Since: since, Until: since + time.Millisecond, Rules: filter.Rules{Hide: []string{"f0"}}},
			} {
				if got := checkCores(t, 2+random.IntN(14), path, filters, randomWishes(random)); got.joined == 0 || got.notices != "" {
					t.Errorf("%+v was read on one core: %s", filters, got.notices)
				}
			}
		})
	}
}

func TestFiltersThatNeedTheEarlierCallsTakeOneCore(t *testing.T) {
	path := store(t, packed(t, tracetest.EventfulWithWaits(1, eventfulSteps), 200))
	under := selection.Options{Rules: filter.Rules{Under: []string{"f1"}}}
	for _, filters := range []selection.Options{
		under, {Rules: filter.Rules{Limit: 3}}, {Rules: filter.Rules{From: []string{"f9"}}}, {MinTime: time.Microsecond}, {Call: "f0#3"},
		{Since: time.Hour}, {Since: 1000, Rules: filter.Rules{Only: []string{"none"}}},
	} {
		if got := checkCores(t, 4, path, filters, Wanted{Spreads: true, Waits: true}); got.joined != 0 || got.notices != "" {
			t.Errorf("%+v: %d parts were joined: %s", filters, got.joined, got.notices)
		}
	}
	if checkCores(t, 4, path, under, Wanted{ByPath: true, Waits: true}).joined == 0 {
		t.Error("--under took one core, though no call's number was wanted")
	}
}

func TestSumsOfDamagedTracesDoNotDependOnTheCores(t *testing.T) {
	var joined, readOn int
	for seed := range uint64(eventfulSeeds) {
		random := rand.New(rand.NewPCG(seed, 3))
		sound := packed(t, tracetest.EventfulWithWaits(seed, eventfulSteps), 200)
		for attempt := range 6 {
			data, at := slices.Clone(sound), len(sound)/4+random.IntN(len(sound)*3/4)
			if data[at] ^= 1; attempt == 0 {
				data = data[:at]
			}
			got := checkCores(t, 2+random.IntN(6), store(t, data), selection.Options{}, randomWishes(random))
			joined += min(1, got.joined)
			readOn += strings.Count(got.notices, "the rest is read on one core, because a part of it is damaged")
		}
	}
	if joined == 0 || readOn == 0 {
		t.Errorf("%d traces were joined, and %d read on; want some of each", joined, readOn)
	}
}

func TestSumsWithoutTimesDoNotDependOnTheCores(t *testing.T) {
	b := tracetest.Eventful(2, eventfulSteps)
	b.Flags |= wire.FlagNoTime
	if checkCores(t, 5, store(t, packed(t, b, 200)), selection.Options{}, Wanted{Edges: true, ByPath: true}).joined == 0 {
		t.Error("it was read on one core")
	}
}

func TestDeepRecursionAndEqualCallsAcrossCores(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "deep").Thread(1)
	for range maxPathDepth + 100 {
		main.Enter("walk").Sleep(3)
		for range 10 {
			main.Call("leaf", 7)
		}
	}
	for range maxPathDepth + 100 {
		main.Call("leaf", 7).Sleep(2).Exit()
	}
	path := store(t, packed(t, b, 500))
	for _, wanted := range []Wanted{{Edges: true, Spreads: true}, {ByPath: true, Spreads: true}} {
		if checkCores(t, 16, path, selection.Options{}, wanted).joined < 2 {
			t.Errorf("%+v took fewer than three cores", wanted)
		}
	}
}

func TestPathsThatTogetherReachTheLimitAreNotJoined(t *testing.T) {
	sums := func(functions ...uint32) *Sums {
		s := &Sums{Paths: NewPaths(new(trace.Trace))}
		for _, function := range functions {
			s.Paths.child(0, function)
		}
		s.Paths.limit = 5
		return s
	}
	if !pathsFit(sums(1, 2), []*Sums{sums(2, 3)}) || pathsFit(sums(1, 2), []*Sums{sums(2, 3), sums(4)}) {
		t.Error("three paths and the root must fit a limit of five, and four must not")
	}
}

func TestRecursionCountsOnceOnEachOfManyStacks(t *testing.T) {
	const threads = 2 * stacksWithArrays
	b := tracetest.New()
	process := b.Process(1, "many")
	for tid := range threads {
		thread := process.Thread(1 + tid).Enter("main").Enter("walk")
		for i := range 2 * initialSlots {
			thread.Call(fmt.Sprint("leaf", i), 1).Call("walk", 2)
		}
		thread.Exit().Call("walk", 4)
	}
	stream, err := new(selection.Options).Open(b.File(t), new(strings.Builder))
	if err != nil {
		t.Fatal(err)
	}
	s, err := Sum(stream, Wanted{})
	if err = stream.Finish(err); err != nil {
		t.Fatal(err)
	}
	if walk, want := s.Functions.Seen()[1], threads*time.Duration(2*initialSlots*3+4); walk.Total != want {
		t.Errorf("got %+v, want a total of %v", walk, want)
	}
}

func TestWaitsOfFibersThatSwitchOftenDoNotDependOnTheCores(t *testing.T) {
	random, b := rand.New(rand.NewPCG(1, 4)), tracetest.New()
	process := b.Process(1, "fibers")
	threads, idle := []*tracetest.Thread{process.Thread(1), process.Thread(2)}, process.Fiber(3)
	running := []*tracetest.Stack{process.Fiber(1), process.Fiber(2)}
	for i, thread := range threads {
		thread.Switch(running[i]).Enter("loop").Sleep(1)
	}
	for range 12000 {
		i := random.IntN(2)
		running[i], idle = idle, running[i]
		threads[i].Switch(running[i]).Wait(trace.Blocked, 10).Sleep(1).Call("step", 1).Sleep(1)
	}
	b.NoteWaits()
	if checkCores(t, 60, store(t, packed(t, b, 200)), selection.Options{}, Wanted{Waits: true}).joined == 0 {
		t.Error("it was read on one core")
	}
}
