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
	keys := functionKeys{of: [2][]uint32{make([]uint32, len(a)), make([]uint32, len(b))}}
	all := slices.Concat(make([]trace.Function, firstFunction), a)
	bySymbol := map[string][]uint32{}
	for id, f := range a {
		keys.of[sideA][id] = uint32(firstFunction + id)
		bySymbol[f.Symbol] = append(bySymbol[f.Symbol], uint32(firstFunction+id))
	}
	namesakes := map[string][]int{}
	for id, f := range b {
		namesakes[f.Symbol] = append(namesakes[f.Symbol], id)
	}
	for symbol, ids := range namesakes {
		pairNamesakes(all, bySymbol[symbol], b, ids, keys.of[sideB])
	}
	for id, f := range b {
		if keys.of[sideB][id] == 0 {
			keys.of[sideB][id] = uint32(len(all))
			all = append(all, f)
		}
	}
	keys.names = stats.Names(all)
	return keys
}

// pairNamesakes gives B's functions of one symbol the keys of A's, first where their paths end most alike.
func pairNamesakes(a []trace.Function, keys []uint32, b []trace.Function, ids []int, keyOfB []uint32) {
	for len(keys) > 0 && len(ids) > 0 {
		best := 0
		for _, key := range keys {
			for _, id := range ids {
				best = max(best, sharedEnd(a[key].File, b[id].File))
			}
		}
		ids = slices.DeleteFunc(ids, func(id int) bool {
			i := slices.IndexFunc(keys, func(key uint32) bool { return sharedEnd(a[key].File, b[id].File) == best })
			if i >= 0 {
				keyOfB[id] = keys[i]
				keys = slices.Delete(keys, i, i+1)
			}
			return i >= 0
		})
	}
}

func sharedEnd(a, b string) (length int) {
	for length < min(len(a), len(b)) && a[len(a)-1-length] == b[len(b)-1-length] {
		length++
	}
	return length
}
