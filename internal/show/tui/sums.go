package tui

import (
	"io"
	"slices"

	"cwrap/internal/trace/stats"
)

// sum is a row of the report or of the summed tree.
type sum struct {
	stats.Function        // its ID is that of the function
	marker         string // if set, it stands for no function
	parent         *sum
	children       []*sum
	level          int
	allCalls       uint64 // in the tree: with those of its callees
	isOpen         bool
}

// startSumming reads the trace for the report, and then for the tree, which takes several times as long.
func (a *app) startSumming() {
	a.sumFor(a.report, "summing functions", stats.Wanted{}, reportOf, func() {
		if !a.stream.CountsOnly {
			a.sumFor(a.tree, "summing the tree", stats.Wanted{ByPath: true}, treeOf, func() {})
		}
	})
}

func (a *app) sumFor(v *sumsView, verb string, wanted stats.Wanted, arrange func(*stats.Sums) *sum, then func()) {
	summing := &task{verb: verb}
	a.summing = summing
	a.spawn(func() func() {
		sums, warnings, err := a.readSums(wanted, summing)
		if err != nil {
			return func() { a.fail(err) }
		}
		if sums.Paths != nil {
			warnings = append(warnings, sums.Paths.Notes()...)
		}
		root := arrange(sums)
		return func() {
			a.summing = nil
			a.warn(warnings)
			v.take(root, sums.Functions.Totals())
			then()
		}
	})
}

func (a *app) readSums(wanted stats.Wanted, progress *task) (*stats.Sums, []string, error) {
	stream, err := a.filters.Open(a.path, io.Discard)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = stream.Close() }()
	if err := checkUnchanged(a.stream, stream.Trace); err != nil {
		return nil, nil, err
	}
	stream.WatchProgress(progress.advance)
	sums, err := stats.Sum(stream, wanted)
	return sums, stream.Warnings(), err
}

func treeOf(sums *stats.Sums) *sum {
	paths := sums.Paths.All
	nodes := make([]sum, len(paths))
	for _, f := range sums.Functions.Seen() {
		nodes[f.ID].Function = f
	}
	nodes[0].level, nodes[0].isOpen = -1, true
	for i := 1; i < len(paths); i++ {
		node, parent := &nodes[i], &nodes[paths[i].Parent]
		node.ID, node.marker, node.parent, node.level = paths[i].Function, paths[i].Marker(), parent, parent.level+1
		parent.children = append(parent.children, node)
	}
	for i := len(paths) - 1; i > 0; i-- {
		nodes[i].allCalls += nodes[i].Calls
		nodes[i].parent.allCalls += nodes[i].allCalls
	}
	return &nodes[0]
}

func reportOf(sums *stats.Sums) *sum {
	root := &sum{level: -1}
	for _, f := range sums.Functions.Seen() {
		root.children = append(root.children, &sum{Function: f, parent: root})
	}
	return root
}

// each visits the rows inside a sum in their order, but not those inside one for which visit returns false.
func (s *sum) each(visit func(*sum) bool) {
	for _, child := range s.children {
		if visit(child) {
			child.each(visit)
		}
	}
}

// callers returns the functions around a row of the tree from the outside in, or nil if they are not known.
func (s *sum) callers() []uint32 {
	callers := []uint32{}
	for outer := s.parent; outer.parent != nil; outer = outer.parent {
		if outer.marker != "" {
			return nil
		}
		callers = append(callers, outer.ID)
	}
	slices.Reverse(callers)
	return callers
}
