package tracetest

import (
	"time"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
)

// Wait is Sleep with the thread off its processor. The trace has it once NoteWaits has been called.
func (t *Thread) Wait(state trace.ThreadState, d time.Duration) *Thread {
	now := t.process.builder.tick
	t.watch.Waits = append(t.watch.Waits, trace.Wait{From: now, To: now + uint64(d), State: state})
	return t.Sleep(d)
}

// NoteWaits lets a nanosecond pass, and adds a chunk with all threads' waits since the last one.
func (b *Builder) NoteWaits() {
	b.tick++
	var watches []trace.Watch
	for _, t := range b.threads {
		t.watch.Until = b.tick
		watches = append(watches, t.watch)
		for _, wait := range t.watch.Waits {
			t.watch.Before += wait.To - wait.From
		}
		t.watch.Waits = nil
	}
	b.Chunk(wire.KindWaits, 0, trace.EncodeWaits(max(b.periodStart, startTick), b.tick, watches))
	b.periodStart = b.tick
}

// LoseWaits lets time pass in which no thread is watched. It follows NoteWaits.
func (b *Builder) LoseWaits(d time.Duration) {
	b.Flags |= wire.FlagWaitsLost
	b.tick += uint64(d)
	for _, t := range b.threads {
		t.watch.Since, t.watch.Before = b.tick, 0
	}
}
