package trace_test

import (
	"bytes"
	"testing"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func TestADeepStackIsReadInSmallBatches(t *testing.T) {
	const depth = 5_000_000
	b := tracetest.New()
	thread := b.Process(1).Thread(1)
	for range depth {
		thread.Enter("down")
	}
	data := b.Bytes()
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	all, largest := 0, 0
	for events, err := r.Next(); err == nil; events, err = r.Next() {
		all, largest = all+len(events), max(largest, len(events))
	}
	if all != 2*depth || largest > 1000 || r.Damaged > 0 {
		t.Errorf("%d events, %d in one batch; damage: %v", all, largest, r.Damage)
	}
}
