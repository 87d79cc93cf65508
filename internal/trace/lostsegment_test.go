package trace_test

import (
	"bytes"
	"slices"
	"testing"

	"cwrap/internal/format/framing"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func TestACallAcrossALostSegmentLacksItsStartHoweverItEnds(t *testing.T) {
	b := tracetest.New()
	main := b.Process(1, "demo").Thread(1).Enter("fail")
	for range 1000 {
		main.Call("leaf", 5)
	}
	main.Throw("i").Exit()
	data := pack(t, b.Bytes())
	heads, _ := framing.File{ReaderAt: bytes.NewReader(data), Size: int64(len(data))}.List()
	second := slices.IndexFunc(heads, func(h framing.Head) bool { return h.Kind == framing.Events && h.Number == 1 })
	data[heads[second+1].Offset-1] ^= 1
	r, events := read(t, data)
	if last := events[len(events)-1]; r.Damaged == 0 || last.Flags != trace.NoStart|trace.Thrown {
		t.Errorf("the last event is %+v; damage: %v", last, r.Damage)
	}
}
