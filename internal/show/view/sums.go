package view

import (
	"cmp"
	"slices"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/stats"
	"cwrap/mangle"
)

const maxSignature = 400

// sums is Sums in page/model.js.
type sums struct {
	Calls        uint64        `json:"calls"`
	Threads      int           `json:"threads"`
	Functions    []functionRow `json:"functions"`
	Edges        [][3]uint64   `json:"edges"`
	Flame        *columns      `json:"flame"`
	ThreadFlames *columns      `json:"threadFlames"`
	Limits       []string      `json:"limits"`
}

// callPlace is CallPlace in page/model.js.
type callPlace struct {
	Stack  uint32 `json:"stack"`
	Depth  uint32 `json:"depth"`
	Start  int64  `json:"start"`
	Length int64  `json:"length"`
	Number uint64 `json:"number"`
}

// functionTable has the functions that a page knows, without their figures.
type functionTable struct {
	ids   []uint32
	rows  []functionRow
	rowOf map[int32]int
}

func newFunctionTable(t *trace.Trace, ids []uint32) *functionTable {
	table := &functionTable{ids: ids, rows: []functionRow{}, rowOf: map[int32]int{noFunction: noFunction}}
	for row, id := range ids {
		f := t.Functions[id]
		table.rowOf[int32(id)] = row
		table.rows = append(table.rows, functionRow{
			Name: stats.Name(t, id), Signature: stats.Clip(human.Printable(mangle.Full(f.Symbol)), maxSignature),
			File: human.Printable(f.File), Min: -1, Max: -1,
		})
	}
	return table
}

// summer makes the sums of some events.
type summer struct {
	functions *stats.Functions
	paths     *threadPaths
	slowest   []callPlace // by function
}

func newSummer(t *trace.Trace) *summer {
	return &summer{functions: stats.NewFunctions(t, true), paths: newThreadPaths(t), slowest: make([]callPlace, len(t.Functions))}
}

func (s *summer) add(events []trace.Event) {
	s.functions.Add(events)
	s.paths.add(events)
	for i := range events {
		if e := &events[i]; int64(e.Duration) > s.slowest[e.Func].Length && e.Kind == trace.Exit {
			s.slowest[e.Func] = callPlace{Stack: e.Stack, Depth: e.Depth + 1, Start: int64(e.Time - e.Duration), Length: int64(e.Duration)}
		}
	}
}

func (s *summer) finish(table *functionTable) sums {
	totals := s.functions.Totals()
	result := sums{Calls: totals.Calls, Threads: totals.Threads, Functions: slices.Clone(table.rows), Edges: listEdges(s.functions.Edges, table.rowOf)}
	for _, sum := range s.functions.Seen() {
		index, isListed := table.rowOf[int32(sum.ID)]
		if !isListed {
			continue // the file has changed since it was opened
		}
		row := &result.Functions[index]
		row.Calls, row.Total, row.Self, row.Partial = sum.Calls, int64(sum.Total), int64(sum.Self), sum.Partial
		if sum.Timed {
			row.Min, row.Max = int64(sum.Min), int64(sum.Max)
		}
		if slowest := s.slowest[sum.ID]; slowest.Length > 0 && stats.HasTimes(s.paths.trace) {
			row.Slowest = &slowest
		}
	}
	together, apart, notes := s.paths.flameGraphs()
	result.Flame, result.ThreadFlames, result.Limits = toColumns(together, table.rowOf), toColumns(apart, table.rowOf), sentences(notes)
	return result
}

func listEdges(edges map[stats.Edge]*stats.Share, rows map[int32]int) [][3]uint64 {
	list := [][3]uint64{}
	for edge, share := range edges {
		if edge.Caller != stats.NoCaller {
			list = append(list, [3]uint64{uint64(rows[int32(edge.Caller)]), uint64(rows[int32(edge.Callee)]), share.Calls})
		}
	}
	slices.SortFunc(list, func(a, b [3]uint64) int { return cmp.Or(cmp.Compare(b[2], a[2]), slices.Compare(a[:], b[:])) })
	return list
}
