package report

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// input is what a report keeps of one of its traces.
type input struct {
	path         string
	recordedWith string // the option that left out its times, or ""
	args         []string
	command      string
	totals       stats.Totals
	whyUnknown   string // of its waits
}

const (
	withCount  = "--count"
	withNoTime = "--no-time"
)

func newInput(stream *selection.Stream) input {
	in := input{path: stream.Path, args: []string{}, command: stats.Command(stream.Trace)}
	if len(stream.Processes) > 0 {
		in.args = append(in.args, stream.Processes[0].Args...)
	}
	if stream.CountsOnly {
		in.recordedWith = withCount
	} else if stream.NoTime {
		in.recordedWith = withNoTime
	}
	return in
}

func (in *input) sum(stream *selection.Stream, wanted stats.Wanted) (*stats.Sums, error) {
	sums, err := stats.Sum(stream, wanted)
	if err != nil {
		return nil, err
	}
	in.totals, in.whyUnknown = sums.Functions.Totals(), stream.Waits.WhyUnknown()
	if sums.Waits != nil {
		in.whyUnknown = sums.Waits.WhyUnknown()
	}
	return sums, nil
}

// poorest returns the first of the traces that hold least. It decides what the report can show.
func (r *report) poorest() input {
	for _, option := range []string{withCount, withNoTime} {
		if i := slices.IndexFunc(r.inputs, func(in input) bool { return in.recordedWith == option }); i >= 0 {
			return r.inputs[i]
		}
	}
	return r.inputs[0]
}

func (r *report) isOfSeveral() bool { return len(r.inputs) > 1 }

func (r *report) hasOneCommand() bool {
	return !slices.ContainsFunc(r.inputs, func(in input) bool { return !slices.Equal(in.args, r.inputs[0].args) })
}

func (r *report) title() string {
	switch traces := human.Plural(len(r.inputs), "trace"); {
	case !r.isOfSeveral():
		return r.inputs[0].command
	case r.hasOneCommand():
		return traces + " of " + r.inputs[0].command
	default:
		return traces
	}
}

// WriteSeveral reports on the sum of traces, and prints their warnings. The filters apply to each. Only one is open at a time.
func WriteSeveral(w io.Writer, filters *selection.Options, paths []string, options Options) error {
	inputs, err := survey(paths)
	if err != nil {
		return err
	}
	r, err := newReport(inputs, options)
	if err != nil {
		return err
	}
	all := stats.NewSeveral(r.wanted())
	for i := range r.inputs {
		if err := r.addTo(all, &r.inputs[i], filters); err != nil {
			return err
		}
	}
	if !r.timed && slices.ContainsFunc(inputs, func(in input) bool { return in.recordedWith == "" }) {
		poorest := r.poorest()
		r.warnings = append(r.warnings, fmt.Sprintf("%s was recorded with %s, so the sum has calls and no times", poorest.path, poorest.recordedWith))
	}
	for _, warning := range r.warnings {
		terminal.Notify(options.Notices, warning)
	}
	r.trace, r.totals = all.Trace, all.Totals
	if r.poorest().recordedWith == withCount {
		r.totals.Threads = 0 // such a trace does not tell its own
	}
	return r.write(w, all.Sums)
}

// survey looks at all the traces before any is read, so that a mistake in the last is found at once.
func survey(paths []string) (inputs []input, err error) {
	files := make([]os.FileInfo, len(paths))
	for i, path := range paths {
		if path != trace.StandardInput {
			files[i], _ = os.Stat(path) // opening it tells what is wrong
		}
		for j, earlier := range paths[:i] {
			if earlier == path || os.SameFile(files[i], files[j]) {
				return nil, fmt.Errorf("%s and %s are the same trace, whose calls would count twice", earlier, path)
			}
		}
		stream, err := new(selection.Options).Open(path, io.Discard)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, newInput(stream))
		if err := stream.Close(); err != nil {
			return nil, err
		}
	}
	return inputs, nil
}

func (r *report) addTo(all *stats.Several, in *input, filters *selection.Options) error {
	stream, err := filters.Open(in.path, r.options.Notices)
	if err != nil {
		return err
	}
	sums, err := in.sum(stream, r.wanted())
	if err != nil {
		return stream.Finish(err)
	}
	all.Add(sums)
	for _, warning := range stream.Warnings() {
		r.warnings = append(r.warnings, in.path+": "+strings.TrimPrefix(warning, in.path+": "))
	}
	return stream.Close()
}
