// Package view turns a trace into one web page that needs no network.
package view

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
	"cwrap/mangle"
)

const maxSignature = 400

// Write reads the stream and writes the page. filters are the flags that chose its calls, for the page to name.
func Write(w io.Writer, stream *selection.Stream, filters []string) error {
	data, err := gather(stream, maxSpans)
	if err != nil {
		return err
	}
	if len(filters) > 0 {
		data.Notes = append(data.Notes, "This page has only the calls chosen by "+human.Printable(strings.Join(filters, " "))+".")
	}
	return writePage(w, data)
}

func gather(stream *selection.Stream, spanBudget int) (*pageData, error) {
	sums := stats.NewFunctions(stream.Trace, true)
	paths := stats.NewPaths(stream.Trace)
	calls := newTimeline(stream.Trace, spanBudget)
	var threads stats.ThreadSpans
	if err := stats.Read(stream, sums.Add, paths.Add, calls.add, threads.Add); err != nil {
		return nil, err
	}
	totals := sums.Totals()
	data := &pageData{
		Command: stats.Command(stream.Trace), Timed: stats.HasTimes(stream.Trace), Duration: int64(totals.Duration),
		Calls: totals.Calls, Threads: totals.Threads, Notes: []string{}, Functions: []functionRow{},
	}
	rows := map[int32]int{noFunction: noFunction}
	for _, f := range sums.Seen() {
		rows[int32(f.ID)] = len(data.Functions)
		data.Functions = append(data.Functions, describe(f, stream.Functions[f.ID], stats.Name(stream.Trace, f.ID)))
	}
	data.Edges = listEdges(sums.Edges, rows)
	spans, timelineNotes := calls.finish()
	data.States = [][]stateBar{}
	if stream.Waits.Noted() {
		bars, notes := threadStates(stream.Waits, threads.All(), maxStates)
		data.States, timelineNotes = calls.statesByTrack(bars), append(timelineNotes, notes...)
	}
	data.WhyNoWaits = stream.Waits.WhyUnknown()
	flame, flameNotes := flameGraph(paths)
	data.Timeline, data.Flame = toColumns(spans, rows), toColumns(flame, rows)
	for _, note := range slices.Concat(recordingNotes(stream.Trace), timelineNotes, flameNotes) {
		data.Notes = append(data.Notes, strings.ToUpper(note[:1])+note[1:]+".")
	}
	for _, warning := range stream.Warnings() {
		data.Notes = append(data.Notes, human.Printable(warning)+".")
	}
	return data, nil
}

func describe(sum stats.Function, f trace.Function, name string) functionRow {
	row := functionRow{
		Name: name, Signature: stats.Clip(human.Printable(mangle.Full(f.Symbol)), maxSignature), File: human.Printable(f.File),
		Calls: sum.Calls, Total: int64(sum.Total), Self: int64(sum.Self), Min: -1, Max: -1, Partial: sum.Partial,
	}
	if sum.Timed {
		row.Min, row.Max = int64(sum.Min), int64(sum.Max)
	}
	return row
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

func recordingNotes(t *trace.Trace) []string {
	notes := stats.Caveats(t)
	if t.End != nil && t.End.Signal != 0 {
		notes = append(notes, "the program was "+stats.Outcome(t.End)+"; bars with a torn end are the calls that were open")
	}
	if t.CountsOnly {
		return append(notes, "this trace holds counts only, so there is no call tree or timeline")
	}
	if t.NoTime {
		return append(notes, "this trace has no times: the charts show order and numbers of calls")
	}
	return notes
}
