package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	pprof "github.com/google/pprof/profile"

	"cwrap/internal/format/wire"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

// odd is a name with what is special in one format or another, and oddShown how it must come out.
const (
	odd      = "a\"b\\N&lt;\x1b\xff"
	oddShown = `a"b\N&lt;\x1b\xff`
)

// sample has values, a message, a fiber, a second thread, an unwound call, and a main that never returns.
func sample(flags uint32) *tracetest.Builder {
	b := tracetest.New()
	b.Flags = flags
	process := b.Process(7, "demo")
	main := process.Thread(7).Enter("main").Sleep(1000)
	main.Enter("work").Message(trace.Params, "n=1").Sleep(2500).Message(trace.Line, "half\tway").Message(trace.Result, "2").Exit()
	main.Switch(process.Fiber(1)).Call("work", 300).Switch(main.Own).Sleep(1)
	process.Thread(8).Name("pool").Enter(odd).Sleep(199).Unwind()
	return b
}

func convert(t *testing.T, name string, b *tracetest.Builder) (out []byte, notes []string, err error) {
	t.Helper()
	format, err := Find(name)
	if err != nil {
		t.Fatal(err)
	}
	stream, err := new(selection.Options).Open(b.File(t), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	var buffer bytes.Buffer
	notes, err = format.Write(&buffer, stream)
	return buffer.Bytes(), notes, stream.Finish(err)
}

func converted(t *testing.T, name string) []byte {
	t.Helper()
	out, notes, err := convert(t, name, sample(0))
	if err != nil || len(notes) > 0 {
		t.Fatal(err, notes)
	}
	return out
}

// consume gives input to a real tool, which must not complain.
func consume(t *testing.T, input []byte, command ...string) string {
	t.Helper()
	testenv.Need(t, command[0])
	var complaints strings.Builder
	tool := exec.Command(command[0], command[1:]...)
	tool.Stdin, tool.Stderr = bytes.NewReader(input), &complaints
	out, err := tool.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v\n%s", command[0], err, &complaints)
	}
	return string(out)
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if strings.TrimSpace(got) != strings.TrimSpace(want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestPerfettoFollowsItsSchema(t *testing.T) {
	text := consume(t, converted(t, "perfetto"), "protoc", "--decode=Trace", "testdata/perfetto.proto")
	text = strings.ReplaceAll(strings.Join(strings.Fields(text), " "), "} packet {", "\n")
	if packets := strings.Count(text, "\n") + 1; strings.Count(text, "trusted_packet_sequence_id: 1 ") != packets {
		t.Errorf("not all of the %d packets are on the sequence", packets)
	}
	expect(t, strings.NewReplacer("trusted_packet_sequence_id: 1 ", "", " \n ", "\n").Replace(text), `
packet { sequence_flags: 1
track_descriptor { uuid: 2 process { pid: 7 process_name: "demo" } }
track_descriptor { uuid: 1 thread { pid: 7 tid: 7 thread_name: "T1" } }
timestamp: 0 track_event { type: TYPE_SLICE_BEGIN name_iid: 2 track_uuid: 1 } interned_data { event_names { iid: 2 name: "main" } } sequence_flags: 2
timestamp: 1000 track_event { type: TYPE_SLICE_BEGIN name_iid: 3 track_uuid: 1 } interned_data { event_names { iid: 3 name: "work" } } sequence_flags: 2
timestamp: 3500 track_event { type: TYPE_INSTANT track_uuid: 1 name: "half\tway" }
timestamp: 3500 track_event { debug_annotations { string_value: "1" name: "call" } debug_annotations { string_value: "n=1" name: "arguments" } debug_annotations { string_value: "2" name: "result" } type: TYPE_SLICE_END track_uuid: 1 }
track_descriptor { uuid: 3 name: "T1, fiber C1" parent_uuid: 2 }
timestamp: 3500 track_event { type: TYPE_SLICE_BEGIN name_iid: 3 track_uuid: 3 } sequence_flags: 2
timestamp: 3800 track_event { debug_annotations { string_value: "2" name: "call" } type: TYPE_SLICE_END track_uuid: 3 }
track_descriptor { uuid: 5 thread { pid: 7 tid: 8 thread_name: "T2 pool" } }
timestamp: 3801 track_event { type: TYPE_SLICE_BEGIN name_iid: 4 track_uuid: 5 } interned_data { event_names { iid: 4 name: "a\"b\\N&lt;\\x1b\\xff" } } sequence_flags: 2
timestamp: 4000 track_event { debug_annotations { string_value: "1" name: "call" } debug_annotations { string_value: "unwound" name: "end" } type: TYPE_SLICE_END track_uuid: 5 }
timestamp: 4000 track_event { debug_annotations { string_value: "1" name: "call" } debug_annotations { string_value: "not recorded" name: "end" } type: TYPE_SLICE_END track_uuid: 1 } }`)
}

func TestChromeFollowsTheTraceEventFormat(t *testing.T) {
	var file struct {
		DisplayTimeUnit string
		TraceEvents     []struct {
			Ph, Cat, Name, S string
			Ts, Dur          float64
			Pid, Tid         int
			Args             map[string]string
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(converted(t, "chrome")))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for _, e := range file.TraceEvents {
		fmt.Fprintln(&got, e.Ph+e.S, e.Ts, e.Dur, e.Pid, e.Tid, e.Name, e.Args)
	}
	expect(t, got.String(), `
M 0 0 7 7 process_name map[name:demo]
M 0 0 7 7 thread_name map[name:T1]
It 3.5 0 7 7 half	way map[]
X 1 2.501 7 7 work map[arguments:n=1 call:1 result:2]
M 0 0 7 10000001 thread_name map[name:T1, fiber C1]
X 3.5 0.3 7 10000001 work map[call:2]
M 0 0 7 8 thread_name map[name:T2 pool]
X 3.801 0.199 7 8 `+oddShown+` map[call:1 end:unwound]
X 0 4 7 7 main map[call:1 end:not recorded]`)
}

func TestPerfettoGetsNoMoreLevelsThanItNests(t *testing.T) {
	b := tracetest.New()
	thread := b.Process(7).Thread(7).Enter("main")
	for range 600 {
		thread.Sleep(1).Enter("down").Message(trace.Line, "here")
	}
	for range 600 {
		thread.Sleep(1).Exit()
	}
	thread.Call("after", 5).Exit()
	out, notes, err := convert(t, "perfetto", b)
	if err != nil || len(notes) != 1 || !strings.Contains(notes[0], "only 511 levels, which leaves out 90 deeper calls") {
		t.Fatal(err, notes)
	}
	text := consume(t, out, "protoc", "--decode=Trace", "testdata/perfetto.proto")
	var open, durations []int // of the slices, in the order of their ends
	deepest := 0
	for _, event := range regexp.MustCompile(`(?s)timestamp: (\d+).*?type: TYPE_(\w+)`).FindAllStringSubmatch(text, -1) {
		at, _ := strconv.Atoi(event[1])
		if event[2] != "SLICE_END" {
			open = append(open, at)
			deepest = max(deepest, len(open))
		}
		if event[2] != "SLICE_BEGIN" {
			durations, open = append(durations, at-open[len(open)-1]), open[:len(open)-1]
		}
	}
	expect(t, fmt.Sprint(deepest, len(open), durations[len(durations)-3:]), "512 0 [1199 5 1205]")
	if !regexp.MustCompile(`string_value: "90"\s+name: "deeper calls left out"`).MatchString(text) {
		t.Error("the innermost slice does not say what is left out")
	}
}

func TestPprofReadsTheProfile(t *testing.T) {
	p, err := pprof.ParseData(converted(t, "pprof"))
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(p.SampleType[0].Type, p.SampleType[1].Unit, p.DurationNanos)
	for _, s := range p.Sample {
		for _, location := range s.Location {
			got += location.Line[0].Function.Name + "@" + location.Line[0].Function.Filename + " "
		}
		got += fmt.Sprintln(s.Value)
	}
	expect(t, got, `
calls nanoseconds 4000
main@test.c [1 1500]
work@test.c main@test.c [1 2500]
work@test.c [1 300]
`+oddShown+`@test.c [1 199]`)
}

func TestFlameGraphReadsFoldedStacks(t *testing.T) {
	folded := converted(t, "folded")
	expect(t, string(folded), "main 1500\nmain;work 2500\nwork 300\n"+strings.ReplaceAll(oddShown, ";", ",")+" 199")
	const script = "/usr/share/perl5/Devel/NYTProf/flamegraph.pl"
	testenv.Need(t, script)
	svg := consume(t, folded, "perl", script)
	for _, want := range []string{"all (4,499 samples", "main (4,000 samples", "work (2,500 samples"} {
		if !strings.Contains(svg, want) {
			t.Errorf("the flame graph lacks %q", want)
		}
	}
}

func TestGraphvizDrawsTheGraph(t *testing.T) {
	var texts []string
	for _, match := range regexp.MustCompile(`<text[^>]*>(.*)</text>`).FindAllStringSubmatch(consume(t, converted(t, "dot"), "dot", "-Tsvg"), -1) {
		texts = append(texts, html.UnescapeString(match[1]))
	}
	expect(t, strings.Join(texts, "|"), "demo|main|1 call|total >4.00us, self >1.50us|work|2 calls|total 2.80us, self 2.80us|1 call|2.50us|"+
		oddShown+"|1 call|total 199ns, self 199ns")
}

func TestWithoutTimes(t *testing.T) {
	counts := tracetest.New()
	counts.Process(1, "demo").Count("f", 12)
	for _, test := range []struct {
		format     string
		trace      *tracetest.Builder
		want, says string
	}{
		{"chrome", sample(wire.FlagNoTime), `"ts":2.000,"pid":7,"tid":7,"name":"work","dur":4.000`, "one microsecond after the last"},
		{"folded", sample(wire.FlagNoTime), "main;work 1\n", "the weights are numbers of calls"},
		{"folded", counts, "f 12\n", "the weights are numbers of calls"},
		{"dot", counts, `label="f\n12 calls"`, ""},
		{"perfetto", counts, "", "has no timeline"},
		{"chrome", tracetest.New(), "[\n]}", ""},
	} {
		out, notes, err := convert(t, test.format, test.trace)
		if !strings.Contains(string(out), test.want) || !strings.Contains(fmt.Sprint(notes, err), test.says) || (err != nil) != (test.want == "") {
			t.Errorf("%s: got %v, %v and\n%s", test.format, notes, err, out)
		}
	}
}
