package view

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

func gathered(t *testing.T, b *tracetest.Builder, budget int) *pageData {
	t.Helper()
	stream, err := new(selection.Options).Open(b.File(t), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	data, err := gather(stream, budget)
	if err := stream.Finish(err); err != nil {
		t.Fatal(err)
	}
	return data
}

// checkSpans checks that spans nest and do not overlap, and that each call is counted exactly once.
func checkSpans(t *testing.T, c *columns, calls uint64) {
	t.Helper()
	var ends, reached []int64 // by depth: where the open span ends, and how far its children have come
	var start, counted int64
	for i, depth := range c.Depth {
		start += c.Start[i]
		end := start + c.Length[i]
		if int(depth) > len(ends) || depth > 0 && (start < reached[depth-1] || end > ends[depth-1]) {
			t.Fatalf("span %d at depth %d, from %d to %d, does not fit in %v after %v", i, depth, start, end, ends, reached)
		}
		if ends, reached = append(ends[:depth], end), append(reached[:depth], start); depth > 0 {
			reached[depth-1] = end
		}
		if c.Flags[i]&flagMerged != 0 {
			counted += c.Calls[i]
		} else {
			counted += c.Repeats[i]
		}
	}
	if uint64(counted) != calls {
		t.Errorf("the spans stand for %d calls, want %d", counted, calls)
	}
}

func hasNote(data *pageData, text string) bool {
	return slices.ContainsFunc(data.Notes, func(note string) bool { return strings.Contains(note, text) })
}

// busy makes random calls on two threads, with one long call, one message and a crash among them.
func busy(flags uint32, seed uint64, steps int) *tracetest.Builder {
	random := rand.New(rand.NewPCG(seed, 6))
	b := tracetest.New()
	b.Flags = flags
	process := b.Process(1, "busy")
	threads, depths := []*tracetest.Thread{process.Thread(1).Enter("main"), process.Thread(2)}, []int{0, 0}
	for step := range steps {
		i := step / 100 % 2
		thread := threads[i].Sleep(time.Duration(1 + random.IntN(1<<random.IntN(9))))
		switch {
		case step == steps/3:
			thread.Call("stall", time.Millisecond)
		case step == steps/2:
			thread.Enter("brief").Message(trace.Line, "needle").Exit()
		case random.IntN(8) >= depths[i]:
			thread.Enter(fmt.Sprint("f", random.IntN(4)))
			depths[i]++
		default:
			thread.Exit()
			depths[i]--
		}
	}
	threads[0].Sleep(1).Enter("crash")
	return b
}

func shows(data *pageData, name string) bool {
	for i, function := range data.Timeline.Function {
		if function >= 0 && data.Functions[function].Name == name && data.Timeline.Flags[i]&flagMerged == 0 {
			return true
		}
	}
	return false
}

func TestMergingKeepsCountsAndWhatMatters(t *testing.T) {
	const budget = 1000
	for seed := range uint64(6) {
		data := gathered(t, busy(uint32(seed%2)*wire.FlagNoTime, seed, 60_000), budget)
		checkSpans(t, data.Timeline, data.Calls)
		checkSpans(t, data.Flame, data.Calls)
		if spans := len(data.Timeline.Depth); spans > budget || spans < budget/4 || !hasNote(data, "merge") {
			t.Errorf("seed %d: %d spans, with notes %q", seed, spans, data.Notes)
		}
		if !shows(data, "brief") || !shows(data, "crash") || data.Timed && !shows(data, "stall") {
			t.Errorf("seed %d: the call with a message, the last call or the long call was merged", seed)
		}
	}
}

func TestSmallTraceIsWhole(t *testing.T) {
	data := gathered(t, busy(0, 1, 5000), maxSpans)
	if want := int(data.Calls) + 3; len(data.Timeline.Depth) != want || len(data.Notes) > 0 {
		t.Errorf("%d spans, want %d with two tracks and a message; notes %q", len(data.Timeline.Depth), want, data.Notes)
	}
}

func TestLimitsAreSaid(t *testing.T) {
	for note, write := range map[string]func(*tracetest.Process, *tracetest.Thread){
		"more than 1,000 deep": func(_ *tracetest.Process, main *tracetest.Thread) {
			for range 100_000 {
				main.Enter("deep").Sleep(3)
			}
		},
		"killed by SIGSEGV": func(p *tracetest.Process, main *tracetest.Thread) {
			main.Enter("main")
			p.End(0, 11)
		},
		"of 300,000 messages": func(_ *tracetest.Process, main *tracetest.Thread) {
			for i := range 300_000 {
				main.Sleep(3).Message(trace.Line, fmt.Sprint("line ", i))
			}
		},
		"first 20,000 threads and fibers": func(p *tracetest.Process, main *tracetest.Thread) {
			for i := range maxTracks + 1 {
				main.Switch(p.Fiber(i+1)).Call("task", 3)
			}
		},
	} {
		b := tracetest.New()
		process := b.Process(1, "demo")
		write(process, process.Thread(1))
		data := gathered(t, b, maxSpans)
		var page bytes.Buffer
		if err := writePage(&page, data); err != nil || !hasNote(data, note) || page.Len() > 1<<20 {
			t.Errorf("want a small page that says %q; got %v and %d bytes with %q", note, err, page.Len(), data.Notes)
		}
	}
}

func TestPageHasTheSameSpanFlags(t *testing.T) {
	want := fmt.Sprintf("const Flag = { merged: %d, mixed: %d, unwound: %d, begunEarlier: %d, unfinished: %d, message: %d, track: %d, thrown: %d };",
		flagMerged, flagMixed, flagUnwound, flagBegunEarlier, flagUnfinished, flagMessage, flagTrack, flagThrown)
	model, err := assets.ReadFile("page/model.js")
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(string(model), want) {
		t.Errorf("page/model.js lacks the line\n%s", want)
	}
}
