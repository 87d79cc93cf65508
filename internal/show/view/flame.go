package view

import (
	"cmp"
	"fmt"
	"slices"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/stats"
)

const maxFlameSpans = 30_000

// threadPaths sums calls by thread and call path. Each stack begins with a made-up call that stands for its thread.
type threadPaths struct {
	*stats.Paths
	trace    *trace.Trace
	hasRoot  []bool // by stack
	isOfRoot map[uint32]bool
}

func newThreadPaths(t *trace.Trace) *threadPaths {
	return &threadPaths{Paths: stats.NewPaths(t), trace: t, isOfRoot: map[uint32]bool{}}
}

func (p *threadPaths) add(events []trace.Event) {
	p.hasRoot = stats.Extend(p.hasRoot, len(p.trace.Stacks))
	for i := range events {
		if stack := events[i].Stack; !p.hasRoot[stack] {
			root := uint32(len(p.trace.Functions)) + p.trace.Stacks[stack].Thread
			p.hasRoot[stack], p.isOfRoot[root] = true, true
			p.Add([]trace.Event{{Kind: trace.Enter, Stack: stack, Func: root}})
		}
	}
	p.Add(events)
}

// A flameNode is a call path. Its parent comes before it, and is -1 for a track.
type flameNode struct {
	span
	parent int
}

func trackNode(name string, order uint32) flameNode {
	return flameNode{span{function: noFunction, flags: flagTrack, text: name, stack: order}, -1}
}

// flameGraphs returns a graph of all threads together, and one with a track for each.
func (p *threadPaths) flameGraphs() (together, apart []span, notes []string) {
	together, pathCount := layOutFlames(p.nodes(false))
	apart, threadPathCount := layOutFlames(p.nodes(true))
	notes = p.Notes()
	if pathCount > maxFlameSpans {
		notes = append(notes, fmt.Sprintf("the flame graph shows the widest %s of %s", human.Count(maxFlameSpans), human.Plural(pathCount, "call path")))
	} else if threadPathCount > maxFlameSpans {
		notes = append(notes, fmt.Sprintf("the threads' flame graphs show the widest %s call paths", human.Count(maxFlameSpans)))
	}
	return together, apart, notes
}

func (p *threadPaths) nodes(byThread bool) []flameNode {
	nodes := append(make([]flameNode, 0, len(p.All)), trackNode("All threads", 0))
	if byThread {
		nodes[0] = trackNode("Any thread", uint32(len(p.trace.Threads))) // for the paths beyond the limit
	}
	nodeOf, children := make([]int, len(p.All)), map[stats.Edge]int{}
	for index, path := range p.All[1:] {
		index++
		if p.isOfRoot[path.Function] {
			if thread := path.Function - uint32(len(p.trace.Functions)); byThread {
				nodeOf[index], nodes = len(nodes), append(nodes, trackNode(threadName(p.trace, thread), thread))
			}
			continue
		}
		parent := nodeOf[path.Parent]
		edge := stats.Edge{Caller: uint32(parent), Callee: path.Function}
		if children[edge] == 0 {
			node := flameNode{span{function: int32(path.Function), text: path.Marker()}, parent}
			if node.text != "" {
				node.function = noFunction
			}
			children[edge], nodes = len(nodes), append(nodes, node)
		}
		nodeOf[index] = children[edge]
		nodes[nodeOf[index]].self += p.Weight(index)
		nodes[nodeOf[index]].repeats += path.Calls
	}
	return nodes
}

func threadName(t *trace.Trace, index uint32) string {
	name := fmt.Sprint("T", index+1)
	if own := t.Threads[index].Name; own != "" {
		name += " " + human.Printable(own)
	}
	return name
}

// layOutFlames places the widest paths, the heaviest first at each level. It also returns how many paths there are.
func layOutFlames(nodes []flameNode) (spans []span, paths int) {
	for i := len(nodes) - 1; i >= 0; i-- {
		node := &nodes[i]
		node.length += node.self
		node.calls += node.repeats
		if node.parent >= 0 {
			nodes[node.parent].length += node.length
			nodes[node.parent].calls += node.calls
		}
	}
	var tracks, order []int
	for i := range nodes {
		if nodes[i].parent >= 0 {
			order = append(order, i)
		} else if nodes[i].length > 0 {
			tracks = append(tracks, i)
		}
	}
	// A path weighs no less than its extensions, and comes before them: any prefix of this order is a tree.
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(nodes[b].length, nodes[a].length), a-b) })
	slices.SortFunc(tracks, func(a, b int) int { return cmp.Compare(nodes[a].stack, nodes[b].stack) })
	children := map[int][]int{}
	for _, i := range order[:min(len(order), maxFlameSpans)] {
		children[nodes[i].parent] = append(children[nodes[i].parent], i)
	}
	var place func(node int, start int64, depth int32)
	place = func(node int, start int64, depth int32) {
		s := nodes[node].span
		s.start, s.depth = start, depth
		spans = append(spans, s)
		for _, child := range children[node] {
			place(child, start, depth+1)
			start += nodes[child].length
		}
	}
	for _, track := range tracks {
		place(track, 0, 0)
	}
	return spans, len(order)
}
