package selection

import (
	"io"

	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
)

// dependsOnEarlierCalls reports whether a filter needs more than the calls that are open where a part starts.
func (o *Options) dependsOnEarlierCalls(needsNumbers bool) bool {
	return o.Limit > 0 || len(o.From) > 0 || o.MinTime > 0 || o.Call != "" || needsNumbers && len(o.Under) > 0
}

// Split shares out a packed trace among this stream and fewer than count others, which other goroutines may read.
// Each of those starts with the Enters of the calls that are open there, and only the last ends its open calls. There
// are none if the trace or the filters do not allow it. It is for before the first call of Next. Once all have been
// read, Join or ReadOn must follow.
func (s *Stream) Split(count int, needsNumbers bool) ([]*Stream, error) {
	o := s.options
	if s.reader.Segments() < 2 || o.dependsOnEarlierCalls(needsNumbers) {
		return nil, nil
	}
	first, last := s.reader.SegmentAt(o.Since), s.reader.Segments()-1
	if o.Until > 0 {
		last = s.reader.SegmentAt(o.Until)
	}
	parts, err := s.reader.Split(count, first, last)
	for _, part := range parts {
		s.parts = append(s.parts, s.newPart(part))
	}
	return s.parts, err
}

func (s *Stream) newPart(part *trace.Part) *Stream {
	p := &Stream{Trace: &part.Trace, Path: s.Path, reader: part.Reader, part: part, options: s.options, threads: s.threads, notices: io.Discard}
	for _, stage := range s.stages {
		switch stage := stage.(type) {
		case *selector:
			p.stages = append(p.stages, stage.cloneFor(p.Trace))
		case *window:
			p.window = &window{since: stage.since, until: stage.until, opened: true}
			p.stages = append(p.stages, p.window)
		}
	}
	if annotate.HasValues(p.Trace) {
		p.values = newValueFormatter(p.Trace)
	}
	return p
}

// IsCarried reports whether the events that Next gave last are the Enters from before a part.
func (s *Stream) IsCarried() bool { return s.part != nil && s.reader.IsCarried() }

// progressShare assumes that the parts get on as fast as the stream that they were split from.
func (s *Stream) progressShare() float64 {
	return min(1, s.reader.Progress()*float64(1+len(s.parts)))
}

// CanJoin reports whether the parts gave the events that reading on would give. If not, it gives the reason, if there
// is one that the user should know.
func (s *Stream) CanJoin() (can bool, whyNot string) {
	previous := s
	for _, p := range s.parts {
		if !previous.reader.LeadsTo(p.part) {
			return false, "a part of it is damaged or missing"
		}
		if w := previous.window; w != nil && (!w.opened || w.closed) {
			return false, ""
		}
		previous = p
	}
	return true, ""
}

// Join makes the stream's warnings and threads what they would be if it had read the parts itself.
func (s *Stream) Join() {
	for _, p := range s.parts {
		s.reached = max(s.reached, p.reached)
		s.reader.CatchUp(p.part)
		if s.window != nil {
			s.window.closed, s.window.after = p.window.closed, p.window.after
		}
	}
	s.dropParts()
}

// ReadOn gives up the parts, so that Next goes on where the first of them began. It tells the user any reason.
func (s *Stream) ReadOn(because string) {
	if because != "" {
		s.progress.Clear()
		terminal.Notify(s.notices, s.Path+": the rest is read on one core, because "+because)
	}
	s.dropParts()
	s.reader.ReadOn()
	s.ended = s.window != nil && s.window.closed
}

func (s *Stream) dropParts() {
	for _, p := range s.parts {
		_ = p.Close() // the file is the first stream's, so this cannot fail
	}
	s.parts = nil
}
