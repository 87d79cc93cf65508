package selection

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
	"cwrap/internal/trace/gaps"
)

// stage transforms batches of events, and keeps every stack balanced.
type stage interface {
	// apply may overwrite its argument. With last set, it also gives up all that it has held back.
	apply(events []trace.Event, last bool) []trace.Event
	// whyEmpty says why it has passed on none of the calls that it was given.
	whyEmpty() string
}

// Stream is a stored trace, filtered. Depths count only the calls that are left.
type Stream struct {
	*trace.Trace
	Path string

	reader   *trace.Reader
	part     *trace.Part // set if it was split from another stream
	parts    []*Stream   // those split from it
	options  *Options
	stages   []stage
	threads  *threadChoice
	window   *window
	call     *oneCall
	values   *valueFormatter
	progress *Progress
	notices  io.Writer
	gaps     func() []string
	ended    bool
	reached  int // how far some call has come: 1 out of the reader, and 1 more for each stage
}

// Open opens a trace. Progress and warnings go to notices. To read a trace twice, open it twice,
// with io.Discard for one of the two. From here on, a closed pipe is an error that Finish knows.
func (o *Options) Open(path string, notices io.Writer) (*Stream, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	reader, err := trace.Open(path)
	if err != nil {
		return nil, ExplainAbsence(path, err)
	}
	signal.Ignore(syscall.SIGPIPE)
	s := &Stream{Trace: &reader.Trace, Path: path, reader: reader, options: o, notices: notices}
	s.gaps = sync.OnceValue(func() []string { return gaps.Summary(gaps.OfStored(s.Trace)) })
	if !o.NoProgress {
		s.progress = NewProgress(notices, "reading", path)
	}
	if err := s.addStages(); err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return s, nil
}

// ExplainAbsence rewords the failure to open a trace, if there is none.
func ExplainAbsence(path string, err error) error {
	if missing, ok := errors.AsType[*fs.PathError](err); ok && missing.Path == path && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no trace %s; make one with: cwrap record -- PROGRAM", path)
	}
	return err
}

func (s *Stream) addStages() (err error) {
	o := s.options
	switch {
	case s.CountsOnly && o.needsEvents():
		return fmt.Errorf("%s holds counts only, so the only filters that apply are --only, --hide and --file", s.Path)
	case s.NoTime && o.needsTimes():
		return fmt.Errorf("%s was recorded with --no-time, so --min-time, --since and --until do not apply", s.Path)
	}
	if len(o.Threads) > 0 {
		if s.threads, err = chooseThreads(s.Path, o.Threads); err != nil {
			return err
		}
	}
	if s.CountsOnly && hasCounts(s.Trace) {
		s.reached = 1
	}
	if o.Call != "" {
		call, err := newOneCall(s.Trace, o.Call, s.threads)
		if err != nil {
			return err
		}
		call.skip(s.reader)
		s.call, s.window, s.stages = call, &call.window, append(s.stages, call)
	}
	if !o.Empty() || s.threads != nil {
		s.stages = append(s.stages, newSelector(s.Trace, &o.Rules, s.threads))
	}
	if o.MinTime > 0 {
		s.stages = append(s.stages, &delayLine{minTime: o.MinTime})
	}
	if o.Since > 0 || o.Until > 0 {
		s.window = &window{since: o.Since, until: o.Until}
		s.stages = append(s.stages, s.window)
	}
	if o.Since > 0 && !o.countsCalls() {
		s.reader.SkipTo(o.Since)
	}
	if annotate.HasValues(s.Trace) {
		s.values = newValueFormatter(s.Trace)
	}
	return nil
}

// AllowAnyOrder speeds up reading for a caller that needs neither call numbers nor the order between stacks.
// It has no effect where a filter needs them.
func (s *Stream) AllowAnyOrder() {
	o := s.options
	s.reader.AnyOrder = !o.needsTimes() && o.Limit == 0 && len(o.From) == 0 && o.Call == ""
}

// DropsCalls reports whether there are filters besides --since and --until.
func (s *Stream) DropsCalls() bool {
	return !s.options.Empty() || s.threads != nil || s.options.MinTime > 0
}

// Next returns the next events, at least one, or io.EOF after the last. The next call overwrites the slice.
func (s *Stream) Next() ([]trace.Event, error) {
	for !s.ended {
		events, err := s.reader.Next()
		s.ended = errors.Is(err, io.EOF)
		if err != nil && !s.ended {
			return nil, fmt.Errorf("%s: %w", s.Path, err)
		}
		if s.window != nil && s.IsCarried() {
			s.window.cutStarts(events)
		}
		s.noteCalls(events, 1)
		for i, stage := range s.stages {
			events = stage.apply(events, s.ended)
			s.ended = s.ended || s.window != nil && s.window.closed
			s.noteCalls(events, i+2)
		}
		if s.values != nil {
			events = s.values.apply(events)
		}
		s.progress.show(s.progressShare)
		if len(events) > 0 {
			return events, nil
		}
	}
	s.progress.Clear()
	if s.call != nil && !s.call.opened {
		return nil, fmt.Errorf("%s: %w", s.Path, s.call.absence(s.Trace))
	}
	return nil, io.EOF
}

// ReachedEnd reports whether events were read up to the end of the file.
func (s *Stream) ReachedEnd() bool { return s.ended && (s.window == nil || !s.window.closed) }

// Finish closes the stream, given the outcome of the work done with it. If that went well, it prints
// the warnings. If the output was a pipe that its reader has closed, it ends quietly and returns nil.
func (s *Stream) Finish(outcome error) error {
	closing := s.Close()
	if errors.Is(outcome, syscall.EPIPE) {
		return nil
	}
	if outcome != nil {
		return outcome
	}
	for _, warning := range s.Warnings() {
		terminal.Notify(s.notices, warning)
	}
	return closing
}

// Close is Finish for a caller that prints the warnings itself.
func (s *Stream) Close() error {
	s.progress.Clear()
	s.dropParts()
	return s.reader.Close()
}

// Warnings says what the build left untraced, what is missing from the events read so far,
// which filters matched nothing, and why no call is left if none is.
func (s *Stream) Warnings() []string {
	unmatched := s.options.Unmatched(Candidates(s.Trace))
	if s.threads != nil {
		unmatched = append(unmatched, s.threads.warnings...)
	}
	warnings := slices.Concat(s.gaps(), unmatched)
	if reason := s.whyEmpty(); reason != "" && (len(unmatched) == 0 || reason != noCallPasses) {
		warnings = append(warnings, s.Path+": "+reason)
	}
	if s.call != nil {
		warnings = append(warnings, s.call.ambiguity(s.Trace)...)
	}
	if s.ClockReset && !s.NoTime && !s.CountsOnly {
		warnings = append(warnings, s.Path+": the processor's clock was reset, as by a suspend, so later times and the order between "+
			"threads are wrong; record with CWRAP_RECORD_CLOCK=monotonic")
	}
	for _, loss := range append(Remarks(s.Trace), Losses(s.Trace)...) {
		warnings = append(warnings, s.Path+": "+loss)
	}
	return warnings
}
