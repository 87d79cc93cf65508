package stats

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestPercentilesAreWithinASixtyFourth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var spread Spread
		durations, octaves := make([]time.Duration, 1+random.IntN(1000)), 1+random.Float64()*50
		for i := range durations {
			durations[i] = time.Duration(math.Exp2(random.Float64()*octaves)) - 1
			spread.add(durations[i], 0)
		}
		slices.Sort(durations)
		for _, percent := range []int{1, 50, 99, 100} {
			exact := durations[int(math.Ceil(float64(len(durations)*percent)/100))-1]
			if got := spread.Percentile(uint64(percent)); (got - exact).Abs() > exact/64 {
				t.Fatalf("p%d of %d durations is %d, want %d", percent, len(durations), got, exact)
			}
		}
	}
}

func TestSpreadDoesNotGrowWithCalls(t *testing.T) {
	var spread Spread
	add := func() {
		for n := range 100_000 {
			spread.add(time.Duration(n*n), 0)
		}
	}
	if allocations := testing.AllocsPerRun(1, add); allocations != 0 { // it runs add once before it counts
		t.Errorf("more calls made %v allocations", allocations)
	}
}
