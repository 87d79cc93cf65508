package export

import (
	"strings"
	"testing"

	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func TestPerfettoHasATrackOfWaitsForEachThread(t *testing.T) {
	b := tracetest.New()
	main := b.Process(7, "demo").Thread(7).Enter("main").Sleep(10).Wait(trace.Blocked, 20)
	main.Sleep(10).Wait(trace.Preempted, 5).Sleep(4)
	b.NoteWaits()
	main.Sleep(10).Exit()
	out, _, err := convert(t, "perfetto", b)
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(consume(t, out, "protoc", "--decode=Trace", "testdata/perfetto.proto")), " ")
	text = strings.NewReplacer(" } packet { ", "\n", " trusted_packet_sequence_id: 1", "", "1099511627776", "WAITS").Replace(text)
	expect(t, text[strings.LastIndex(text, "track_descriptor"):], `
track_descriptor { uuid: WAITS name: "T1 waits" parent_uuid: 1 }
timestamp: 10 track_event { type: TYPE_SLICE_BEGIN track_uuid: WAITS name: "blocked" }
timestamp: 30 track_event { type: TYPE_SLICE_END track_uuid: WAITS }
timestamp: 40 track_event { type: TYPE_SLICE_BEGIN track_uuid: WAITS name: "preempted" }
timestamp: 45 track_event { type: TYPE_SLICE_END track_uuid: WAITS }
timestamp: 50 track_event { debug_annotations { string_value: "some waits are unknown, because the program ran on after cwrap had last noted them" name: "why" } type: TYPE_SLICE_BEGIN track_uuid: WAITS name: "unknown" }
timestamp: 60 track_event { type: TYPE_SLICE_END track_uuid: WAITS } }`)
}
