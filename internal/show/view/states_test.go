package view

import (
	"testing"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func TestManyWaitsShareBarsAndKeepTheirSum(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("main")
	for range maxStates {
		main.Sleep(5).Wait(trace.Blocked, 10).Sleep(5).Wait(trace.Preempted, 1)
	}
	main.Exit()
	b.NoteWaits()
	data := gathered(t, b, maxSpans)
	var blocked, preempted time.Duration
	for _, bar := range data.States[0] {
		blocked, preempted = blocked+bar[barBlocked], preempted+bar[barPreempted]
	}
	if len(data.States[0]) > maxStates || blocked != 10*maxStates || preempted != maxStates || len(data.Notes) != 1 {
		t.Errorf("%d bars, blocked for %d and preempted for %d; notes: %q", len(data.States[0]), blocked, preempted, data.Notes)
	}
}
