// Package view turns a trace into one web page that needs no network, or serves that page with the whole trace behind it.
package view

import (
	"io"
	"slices"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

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
	summer := newSummer(stream.Trace)
	calls := newTimeline(stream.Trace, spanBudget)
	var threads stats.ThreadSpans
	if err := stats.Read(stream, summer.add, calls.add, threads.Add); err != nil {
		return nil, err
	}
	var seen []uint32
	for _, f := range summer.functions.Seen() {
		seen = append(seen, f.ID)
	}
	table := newFunctionTable(stream.Trace, seen)
	data := &pageData{
		sums: summer.finish(table), Command: stats.Command(stream.Trace), Timed: stats.HasTimes(stream.Trace),
		Duration: int64(summer.functions.Totals().Duration),
	}
	spans, timelineNotes := calls.finish()
	data.Timeline, data.Unsearched = toColumns(spans, table.rowOf), unsearched(calls, spans)
	data.States = [][]stateBar{}
	if stream.Waits.Noted() {
		bars, notes := threadStates(stream.Waits, threads.All(), maxStates)
		data.States, timelineNotes = statesByTrack(stream.Trace, spans, bars), append(timelineNotes, notes...)
	}
	data.WhyNoWaits = stream.Waits.WhyUnknown()
	data.Notes = sentences(slices.Concat(recordingNotes(stream.Trace), timelineNotes))
	for _, warning := range stream.Warnings() {
		data.Notes = append(data.Notes, human.Printable(warning)+".")
	}
	return data, nil
}

// unsearched names what a search of the page cannot cover, or is empty.
func unsearched(calls *timeline, spans []span) string {
	var parts []string
	merged, lostMessages := calls.leftOut(spans)
	if merged > 0 {
		parts = append(parts, "the arguments and results of "+human.Plural(merged, "merged call"))
	}
	if lostMessages > 0 {
		parts = append(parts, human.Plural(lostMessages, "message"))
	}
	if calls.tooDeep {
		parts = append(parts, "the deepest calls")
	}
	if calls.tooMany {
		parts = append(parts, "the last threads and fibers")
	}
	if calls.isClipped {
		parts = append(parts, "the ends of long texts")
	}
	return strings.Join(parts, ", and ")
}

func sentences(notes []string) []string {
	all := []string{}
	for _, note := range notes {
		all = append(all, strings.ToUpper(note[:1])+note[1:]+".")
	}
	return all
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
