// Package stats is what report, diff, export and view share: sums of a trace's calls by function,
// by caller and by call path, and names for its functions and stacks.
package stats

import (
	"errors"
	"io"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// EachBatch hands a stream's events to consume, until they end or it fails.
func EachBatch(stream *selection.Stream, consume func([]trace.Event) error) error {
	for {
		events, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := consume(events); err != nil {
			return err
		}
	}
}

// Read hands all of a stream's events to each consumer.
func Read(stream *selection.Stream, consumers ...func([]trace.Event)) error {
	return EachBatch(stream, func(events []trace.Event) error {
		for _, consume := range consumers {
			consume(events)
		}
		return nil
	})
}

// Extend pads a table with zero values, to keep up with one of a trace's tables.
func Extend[T any](table []T, length int) []T {
	return append(table, make([]T, max(0, length-len(table)))...)
}

// HasTimes reports whether durations in a trace mean anything.
func HasTimes(t *trace.Trace) bool { return !t.NoTime && !t.CountsOnly }
