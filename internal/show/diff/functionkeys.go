package diff

import (
	"slices"

	"cwrap/internal/trace"
	"cwrap/internal/trace/stats"
)

// functionKeys numbers the functions of both traces alike. A function is known by its symbol, so that
// two builds in different folders compare; its file only tells apart static functions of one name.
type functionKeys struct {
	of    [2][]uint32 // by side and function id
	names []string    // by key
}

func matchFunctions(a, b []trace.Function) functionKeys {
	ofA := make([]uint32, len(a))
	for id := range a {
		ofA[id] = uint32(firstFunction + id)
	}
	all, ofB := stats.MatchFunctions(slices.Concat(make([]trace.Function, firstFunction), a), b, func(f trace.Function) string { return f.Symbol })
	return functionKeys{of: [2][]uint32{ofA, ofB}, names: stats.Names(all)}
}
