package stats

import (
	"slices"

	"cwrap/internal/trace"
)

// MatchFunctions finds the functions of another trace among those that are known, and appends the rest. It returns
// the index of each. Functions match if their keys are equal, first where their files' paths end most alike.
func MatchFunctions(known, others []trace.Function, key func(trace.Function) string) (all []trace.Function, indexes []uint32) {
	candidates, namesakes := map[string][]uint32{}, map[string][]uint32{}
	for id, f := range known {
		candidates[key(f)] = append(candidates[key(f)], uint32(id))
	}
	indexes = make([]uint32, len(others))
	for id, f := range others {
		namesakes[key(f)], indexes[id] = append(namesakes[key(f)], uint32(id)), unmatched
	}
	for name, ids := range namesakes {
		pairNamesakes(known, candidates[name], others, ids, indexes)
	}
	for id, f := range others {
		if indexes[id] == unmatched {
			indexes[id], known = uint32(len(known)), append(known, f)
		}
	}
	return known, indexes
}

const unmatched = ^uint32(0)

func pairNamesakes(known []trace.Function, candidates []uint32, others []trace.Function, ids, indexes []uint32) {
	for len(candidates) > 0 && len(ids) > 0 {
		best := 0
		for _, candidate := range candidates {
			for _, id := range ids {
				best = max(best, sharedEnd(known[candidate].File, others[id].File))
			}
		}
		ids = slices.DeleteFunc(ids, func(id uint32) bool {
			i := slices.IndexFunc(candidates, func(c uint32) bool { return sharedEnd(known[c].File, others[id].File) == best })
			if i >= 0 {
				indexes[id] = candidates[i]
				candidates = slices.Delete(candidates, i, i+1)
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
