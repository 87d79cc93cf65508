package selection

import "cwrap/internal/trace"

// HasThread reports whether --thread lets a thread through. Any goroutine may ask.
func (s *Stream) HasThread(thread uint32) bool { return s.threads.has(thread) }

// WatchProgress has Next tell how far it has read, from 0 to 1, for a caller that shows progress itself.
func (s *Stream) WatchProgress(tell func(share float64)) {
	s.stages = append(s.stages, watcher(func() { tell(s.progressShare()) }))
}

// watcher is a stage that changes nothing.
type watcher func()

func (w watcher) apply(events []trace.Event, _ bool) []trace.Event {
	w()
	return events
}

func (w watcher) whyEmpty() string { return "" }
