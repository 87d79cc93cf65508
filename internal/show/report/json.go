package report

import (
	"encoding/json"
	"io"
	"slices"
	"time"

	"cwrap/internal/trace/stats"
)

// jsonVersion changes when a field is removed or changes its meaning.
const jsonVersion = 1

// In the JSON form, a time that is not known is null.
type jsonReport struct {
	Version    int            `json:"version"`
	Command    []string       `json:"command"`
	Calls      uint64         `json:"calls"`
	Duration   *time.Duration `json:"duration_ns"`
	Warnings   []string       `json:"warnings"`
	WhyUnknown string         `json:"waits_unknown,omitempty"`
	Traces     []jsonTrace    `json:"traces,omitempty"`
	Functions  []jsonFunction `json:"functions"`
}

type jsonTrace struct {
	Path     string         `json:"path"`
	Command  []string       `json:"command"`
	Calls    uint64         `json:"calls"`
	Duration *time.Duration `json:"duration_ns"`
}

type jsonIdentity struct {
	Name   string `json:"name"`
	Short  string `json:"short_name"`
	Symbol string `json:"symbol"`
	File   string `json:"file"`
}

type jsonFunction struct {
	jsonIdentity
	Calls     uint64         `json:"calls"`
	Total     *time.Duration `json:"total_ns"`
	Self      *time.Duration `json:"self_ns"`
	Min       *time.Duration `json:"min_ns"`
	Max       *time.Duration `json:"max_ns"`
	Average   *time.Duration `json:"avg_ns"`
	P50       *time.Duration `json:"p50_ns"`
	P99       *time.Duration `json:"p99_ns"`
	Wait      *time.Duration `json:"wait_ns"`
	Slowest   *uint64        `json:"slowest_call"`
	SlowestIn string         `json:"slowest_trace,omitempty"`
	Partial   bool           `json:"partial"`
	Callers   []jsonCaller   `json:"callers,omitempty"`
}

type jsonCaller struct {
	jsonIdentity
	Calls uint64         `json:"calls"`
	Total *time.Duration `json:"total_ns"`
}

func (r *report) writeJSON(w io.Writer) error {
	out := jsonReport{
		Version: jsonVersion, Command: []string{}, Calls: r.totals.Calls, Duration: known(r.totals.Duration, r.timed),
		Warnings:  append([]string{}, slices.Concat(r.warnings, stats.Caveats(r.trace))...),
		Functions: []jsonFunction{}, WhyUnknown: r.whyUnknown,
	}
	if r.hasOneCommand() {
		out.Command = r.inputs[0].args
	}
	if r.isOfSeveral() {
		for _, in := range r.inputs {
			out.Traces = append(out.Traces, jsonTrace{in.path, in.args, in.totals.Calls, known(in.totals.Duration, in.recordedWith == "")})
		}
	}
	for _, f := range r.rows {
		isTimed := r.timed && f.Timed
		row := jsonFunction{
			jsonIdentity: r.identity(f.ID), Calls: f.Calls, Partial: f.Partial,
			Total: known(f.Total, r.timed), Self: known(f.Self, r.timed),
			Min: known(f.Min, isTimed), Max: known(f.Max, isTimed), Average: known(f.spread.Average(), isTimed),
			P50: known(f.spread.Percentile(50), isTimed), P99: known(f.spread.Percentile(99), isTimed),
			Wait: known(f.wait.Time, !f.wait.Unknown), Slowest: known(f.spread.Slowest, f.spread.Slowest != 0),
		}
		if r.isOfSeveral() && isTimed {
			row.SlowestIn = r.inputs[f.spread.SlowestIn].path
		}
		for _, c := range r.callers[f.ID] {
			row.Callers = append(row.Callers, jsonCaller{r.identity(c.id), c.Calls, known(c.Total, r.timed)})
		}
		out.Functions = append(out.Functions, row)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(out)
}

func (r *report) identity(id uint32) jsonIdentity {
	if id == stats.NoCaller {
		return jsonIdentity{}
	}
	f := r.trace.Functions[id]
	return jsonIdentity{r.trace.Names().Name(int(id)).Text, f.Name, f.Symbol, f.File}
}

func known[T any](value T, isKnown bool) *T {
	if !isKnown {
		return nil
	}
	return &value
}
