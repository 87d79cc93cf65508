package view

import (
	"cmp"
	"fmt"
	"slices"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/stats"
)

const maxFlameSpans = 30_000

// flameGraph lays out call paths as one track, the heaviest first at each level.
func flameGraph(paths *stats.Paths) (spans []span, notes []string) {
	sums := sumPaths(paths)
	if sums[0].length == 0 {
		return nil, nil
	}
	// A path weighs no less than its extensions, and comes before them: any prefix of this order is a tree.
	order := make([]int, len(sums)-1)
	for i := range order {
		order[i] = i + 1
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sums[b].length, sums[a].length) })
	notes = paths.Notes()
	if len(order) > maxFlameSpans {
		notes = append(notes, fmt.Sprintf("the flame graph shows the widest %s of %s", human.Count(maxFlameSpans), human.Plural(len(order), "call path")))
		order = order[:maxFlameSpans]
	}
	children := map[int][]int{}
	for _, path := range order {
		parent := int(paths.All[path].Parent)
		children[parent] = append(children[parent], path)
	}
	var place func(path int, start int64, depth int32)
	place = func(path int, start int64, depth int32) {
		s := pathSpan(paths, path)
		s.start, s.depth, s.length, s.calls = start, depth, sums[path].length, sums[path].calls
		spans = append(spans, s)
		for _, child := range children[path] {
			place(child, start, depth+1)
			start += sums[child].length
		}
	}
	place(0, 0, 0)
	return spans, notes
}

type pathSum struct {
	length int64
	calls  uint64
}

// sumPaths adds up each path and its extensions.
func sumPaths(paths *stats.Paths) []pathSum {
	sums := make([]pathSum, len(paths.All))
	for i := len(sums) - 1; i > 0; i-- {
		sums[i].length += paths.Weight(i)
		sums[i].calls += paths.All[i].Calls
		parent := &sums[paths.All[i].Parent]
		parent.length += sums[i].length
		parent.calls += sums[i].calls
	}
	return sums
}

func pathSpan(paths *stats.Paths, index int) span {
	path := paths.All[index]
	switch {
	case index == 0:
		return span{function: noFunction, flags: flagTrack, text: "All threads"}
	case path.Marker() != "":
		return span{function: noFunction, text: path.Marker()}
	}
	return span{function: int32(path.Function), self: paths.Weight(index), repeats: path.Calls}
}
