package stats

import (
	"fmt"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// Calls beyond these limits keep their function, count and self time, but are filed under a marker
// in place of their true callers.
const (
	maxPathDepth = 1000
	maxPaths     = 1 << 19
)

const recentBits = 14

// Markers stand in a Path where a function would.
const (
	deeperMarker = NoCaller - 1 - iota
	otherMarker
)

// Path is a function, reached by one sequence of callers.
type Path struct {
	Function uint32 // in Trace.Functions, or a marker
	Parent   uint32 // in Paths.All, where it comes earlier
	Calls    uint64
	Self     time.Duration
}

// Marker returns the name of a path that ends in no function, or "".
func (p Path) Marker() string {
	switch p.Function {
	case deeperMarker:
		return "(deeper calls)"
	case otherMarker:
		return "(other paths)"
	}
	return ""
}

// Paths sums calls by call path, over all threads.
type Paths struct {
	All []Path // the first is the empty path

	trace            *trace.Trace
	index            map[Edge]uint32         // by parent path and function
	recent           [1 << recentBits]uint32 // by a hash of the same: the path found last, which is much quicker to look up
	stacks           [][]uint32
	tooDeep, tooMany bool
	limit            int
}

// NewPaths returns an empty sum. For a trace of counts only it is complete, with every function a root.
func NewPaths(t *trace.Trace) *Paths {
	p := &Paths{All: []Path{{Function: NoCaller}}, trace: t, index: map[Edge]uint32{}, limit: maxPaths}
	for function, calls := range t.Counts {
		if calls > 0 {
			p.All = append(p.All, Path{Function: uint32(function), Calls: calls})
		}
	}
	return p
}

// Add takes the next events.
func (p *Paths) Add(events []trace.Event) { p.add(events, false) }

// Relabel is Add, and also puts each call's path in the place of its function, so that later sums are by path.
func (p *Paths) Relabel(events []trace.Event) { p.add(events, true) }

func (p *Paths) add(events []trace.Event, relabel bool) {
	p.stacks = Extend(p.stacks, len(p.trace.Stacks))
	for i := range events {
		e := &events[i]
		open := p.stacks[e.Stack]
		switch e.Kind {
		case trace.Enter:
			path := p.find(open, e.Func)
			p.stacks[e.Stack] = append(open, path)
			if relabel {
				e.Func = path
			}
		case trace.Exit:
			if relabel {
				e.Func = open[len(open)-1]
			}
			path := &p.All[open[len(open)-1]]
			path.Self += e.Duration
			if e.Flags&trace.NoStart == 0 {
				path.Calls++
			}
			open = open[:len(open)-1]
			if len(open) > 0 {
				p.All[open[len(open)-1]].Self -= e.Duration
			}
			p.stacks[e.Stack] = open
		}
	}
}

func (p *Paths) find(open []uint32, function uint32) uint32 {
	parent := uint32(0)
	if len(open) >= maxPathDepth {
		p.tooDeep = true
		parent = p.child(open[maxPathDepth-1], deeperMarker)
	} else if len(open) > 0 {
		parent = open[len(open)-1]
	}
	const spread = 0x9e3779b1
	recent := &p.recent[(parent*spread+function)*spread>>(32-recentBits)]
	if path := &p.All[*recent]; path.Parent == parent && path.Function == function {
		return *recent
	}
	if path, known := p.index[Edge{parent, function}]; known {
		*recent = path
		return path
	}
	if len(p.All) >= p.limit {
		p.tooMany = true
		parent = p.child(0, otherMarker)
	}
	return p.child(parent, function)
}

func (p *Paths) child(parent, function uint32) uint32 {
	path, known := p.index[Edge{parent, function}]
	if !known {
		path = uint32(len(p.All))
		p.index[Edge{parent, function}] = path
		p.All = append(p.All, Path{Function: function, Parent: parent})
	}
	return path
}

// Weight is a path's self time in nanoseconds, or without times, its calls.
func (p *Paths) Weight(path int) int64 {
	if HasTimes(p.trace) {
		return max(0, int64(p.All[path].Self))
	}
	return int64(p.All[path].Calls)
}

// Notes says which limits were reached.
func (p *Paths) Notes() (notes []string) {
	if p.tooDeep {
		notes = append(notes, fmt.Sprintf("call paths end at a depth of %s; the rest is summed by function under %s",
			human.Count(maxPathDepth), Path{Function: deeperMarker}.Marker()))
	}
	if p.tooMany {
		notes = append(notes, fmt.Sprintf("there are more than %s call paths; the later ones are summed by function under %s",
			human.Count(p.limit), Path{Function: otherMarker}.Marker()))
	}
	return notes
}
