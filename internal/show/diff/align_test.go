package diff

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// A testCall is a call of a function that has one child, which tells it from other calls.
type testCall struct{ function, inside uint32 }

func listOf(s *store, calls []testCall) children {
	b := treeBuilder{store: s}
	b.enter(rootKey)
	for _, call := range calls {
		b.enter(firstFunction + call.function)
		b.enter(firstFunction + call.inside)
		b.add(b.close())
		b.add(b.close())
	}
	return s.children(b.close())
}

// alignCost checks that the edits turn a into b, and returns how many calls they add, remove or change.
func alignCost(t *testing.T, a, b []testCall) (cost int) {
	t.Helper()
	s := newStore()
	al := newAligner(listOf(s, a), listOf(s, b))
	previous := same
	for e, ok := al.next(); ok; e, ok = al.next() {
		if e.kind == replaced && previous == replaced {
			t.Fatal("one replacement came in two parts")
		}
		previous = e.kind
		switch e.kind {
		case same:
			if !slices.Equal(a[:e.a], b[:e.b]) {
				t.Fatalf("%v and %v are not the same", a[:e.a], b[:e.b])
			}
		case changed:
			if a[0] == b[0] || a[0].function != b[0].function {
				t.Fatalf("%v did not change into %v", a[0], b[0])
			}
			cost++
		case replaced:
			cost += e.a + e.b
		}
		a, b = a[e.a:], b[e.b:]
	}
	if len(a)+len(b) > 0 {
		t.Fatalf("%d and %d calls are left over", len(a), len(b))
	}
	return cost
}

func leastCost(a, b []testCall) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		above := slices.Clone(row)
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(above[j+1], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = min(row[j+1], above[j])
			} else if a[i].function == b[j].function {
				row[j+1] = min(row[j+1], above[j]+1)
			}
		}
	}
	return row[len(b)]
}

func randomCalls(random *rand.Rand, count int, functions, insides uint32) []testCall {
	calls := make([]testCall, count)
	for i := range calls {
		calls[i] = testCall{random.Uint32N(functions), random.Uint32N(insides)}
	}
	return calls
}

func TestShortListsGetTheFewestEdits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		a := randomCalls(random, random.IntN(syncLength), 3, 2)
		b := randomCalls(random, random.IntN(syncLength), 3, 2)
		if got, want := alignCost(t, a, b), leastCost(a, b); got != want {
			t.Fatalf("%d edits where %d are enough for %v and %v", got, want, a, b)
		}
	}
}

func TestUnrelatedListsAreConsumedWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 30 {
		functions := 1 + random.Uint32N(1<<random.IntN(14))
		a := randomCalls(random, random.IntN(2000), functions, 3)
		b := randomCalls(random, random.IntN(2000), functions, 3)
		alignCost(t, a, b)
	}
}

func TestLongListsGetBackInStep(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	varied := randomCalls(random, 20000, 4, 500)
	loop := slices.Repeat([]testCall{{0, 0}, {1, 0}}, 10000)
	for _, test := range []struct {
		name  string
		a     []testCall
		extra []testCall
	}{
		{"one call in a loop", loop, []testCall{{0, 0}}},
		{"many calls in a loop", loop, randomCalls(random, 3000, 1000, 9)},
		{"many calls of the same functions", varied, randomCalls(random, 3000, 4, 500)},
	} {
		b := slices.Clone(test.a)
		b[100].inside, b[19000].inside = 999, 999
		b = slices.Insert(b, 5000, test.extra...)
		want := len(test.extra) + 2
		if added, removed := alignCost(t, test.a, b), alignCost(t, b, test.a); added != want || removed != want {
			t.Errorf("%s: %d edits to add and %d to remove, want %d", test.name, added, removed, want)
		}
	}
}

func TestLoopsTakeLittleMemory(t *testing.T) {
	s := newStore()
	calls := slices.Repeat([]testCall{{0, 0}, {1, 0}, {2, 0}}, 100000)
	if list := listOf(s, calls); list.calls(0, list.count) != 600000 || s.bytes() > 20000 {
		t.Errorf("%d calls take %d bytes", list.calls(0, list.count), s.bytes())
	}
}

func TestLongRunOfChangedCallsIsPaired(t *testing.T) {
	a := slices.Repeat([]testCall{{0, 0}}, 10000)
	b := slices.Clone(a)
	for i := range 1000 {
		b[100+i].inside = 1
	}
	b[9990].inside = 2
	if cost := alignCost(t, a, b); cost != 1001 {
		t.Errorf("%d edits, want 1001", cost)
	}
}
