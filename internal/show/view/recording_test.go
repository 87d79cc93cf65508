package view

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

func noProgress(float64) {}

// allCalls reads a trace from its start, and returns its calls in the order in which they begin, and its messages.
func allCalls(t *testing.T, data []byte) (calls []callPlace, names, messages []string) {
	r, err := trace.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	open := map[stackLevel]int{}
	for _, e := range tracetest.All(t, r) {
		switch level := (stackLevel{e.Stack, e.Depth}); e.Kind {
		case trace.Enter:
			open[level], names = len(calls), append(names, r.Functions[e.Func].Name)
			calls = append(calls, callPlace{Stack: e.Stack, Depth: e.Depth + 1, Start: int64(e.Time), Number: e.Number})
		case trace.Exit:
			calls[open[level]].Length = int64(e.Duration)
		case trace.Message:
			messages = append(messages, e.Detail.Text)
		}
	}
	return calls, names, messages
}

// drawnCalls returns the flags of a picture's calls, by their places without the lengths, and those lengths.
func drawnCalls(c *columns) (flags, lengths map[callPlace]int64) {
	flags, lengths = map[callPlace]int64{}, map[callPlace]int64{}
	var place callPlace
	for i, depth := range c.Depth {
		place.Start, place.Depth, place.Number = place.Start+c.Start[i], uint32(depth), uint64(c.Number[i])
		if depth == 0 {
			place.Stack = c.Stack[i]
		} else if c.Flags[i]&flagMessage == 0 {
			flags[place], lengths[place] = c.Flags[i], max(lengths[place], c.Length[i])
		}
	}
	return flags, lengths
}

func TestPicturesHaveTrueCallsAndSayWhatTheyLack(t *testing.T) {
	outlines, wholes := 0, 0
	for seed := range uint64(6) {
		data, random := packed(t, tracetest.Eventful(seed, 12_000)), rand.New(rand.NewPCG(seed, 1))
		c := recordingOf(t, data)
		calls, _, _ := allCalls(t, data)
		for range 30 {
			from := random.Int64N(c.end())
			to := from + (c.end()-from)>>random.IntN(8)
			p, err := c.draw(t.Context(), from, to)
			if err != nil {
				t.Fatal(err)
			}
			var complete int64
			if p.Outline {
				_, complete = c.choose(from, to, pictureSpans)
				outlines++
			} else {
				wholes++
			}
			flags, lengths := drawnCalls(p.Timeline)
			trueLengths := map[callPlace]int64{}
			for _, call := range calls {
				length := call.Length
				call.Length = 0
				trueLengths[call] = max(trueLengths[call], length)
				_, isDrawn := flags[call]
				if !isDrawn && call.Start < to && call.Start+length > from && length >= complete {
					t.Fatalf("seed %d, %d to %d: %+v of length %d is missing, with the caption %q", seed, from, to, call, length, p.Caption)
				}
			}
			for call, length := range lengths {
				if want, isTrue := trueLengths[call]; !isTrue || length > want || length < want && flags[call]&flagCut == 0 {
					t.Fatalf("seed %d, %d to %d: %+v has length %d and flags %b; want %d, %v", seed, from, to, call, length, flags[call], want, isTrue)
				}
			}
		}
	}
	if outlines < 20 || wholes < 20 {
		t.Errorf("only %d outlines and %d whole pictures were checked", outlines, wholes)
	}
}

func TestSearchMeetsEachMatchOnce(t *testing.T) {
	for seed := range uint64(4) {
		data := packed(t, tracetest.Eventful(seed, 6000))
		c := recordingOf(t, data)
		_, names, messages := allCalls(t, data)
		const text = "f11"
		want := len(slices.DeleteFunc(append(names, messages...), func(name string) bool { return !strings.Contains(name, text) }))
		for _, backwards := range []bool{false, true} {
			met := map[position]bool{}
			for at := (position{}); ; met[at] = true {
				found, err := c.search(t.Context(), c.newQuery("F11", backwards), at, noProgress)
				if err != nil || found == nil {
					t.Fatalf("seed %d: got %v, %v", seed, found, err)
				}
				if at = found.position; met[at] {
					break
				}
			}
			if len(met) != want {
				t.Errorf("seed %d, backwards %v: %d matches, want %d", seed, backwards, len(met), want)
			}
		}
	}
}

func TestSearchTakesAPatternBeforeANumber(t *testing.T) {
	c := recordingOf(t, packed(t, shop(0)))
	for _, text := range []string{"parse#2", "PARSE #2", "pa*#2", "parse()#2"} {
		if found, err := c.search(t.Context(), c.newQuery(text, false), position{}, noProgress); found == nil || found.Start != 2000 {
			t.Errorf("%s: got %v, %v", text, found, err)
		}
	}
}

func TestSearchReadsOnlyPartsWithMessages(t *testing.T) {
	c := recordingOf(t, packed(t, busy(0, 1, 20_000)))
	read, q := 0, c.newQuery("needle", false)
	r, err := c.borrow()
	for part := 0; err == nil && part < len(c.parts); part++ {
		if r.mayHold(q, part) {
			read++
		}
	}
	if read != 1 {
		t.Errorf("%d of %d parts would be read, want 1; %v", read, len(c.parts), err)
	}
}

func TestServedSumsAgreeWithThePage(t *testing.T) {
	for _, flags := range []uint32{0, wire.FlagNoTime} {
		c, page := recordingOf(t, packed(t, busy(flags, 2, 20_000))), gathered(t, busy(flags, 2, 20_000), maxSpans)
		whole, err := c.sum(t.Context(), c.start, c.end(), noProgress)
		if err != nil || !reflect.DeepEqual(whole.Flame, page.Flame) || !reflect.DeepEqual(whole.Edges, page.Edges) {
			t.Errorf("flags %d: the flame graphs or the callers differ; %v", flags, err)
		}
		var calls uint64
		var length int64
		for from, step := c.start, c.end()/7; from <= c.end(); from += step {
			part, err := c.sum(t.Context(), from, from+step, noProgress)
			if err != nil {
				t.Fatal(err)
			}
			if calls += part.Calls; len(part.Flame.Length) > 0 {
				length += part.Flame.Length[0]
			}
		}
		if calls != page.Calls || length != page.Flame.Length[0] {
			t.Errorf("flags %d: ranges add up to %d calls and %d, want %d and %d", flags, calls, length, page.Calls, page.Flame.Length[0])
		}
	}
}

func TestDamageThatARequestMeetsIsSaid(t *testing.T) {
	data := packed(t, busy(0, 1, 20_000))
	data[len(data)/2] ^= 1
	c := recordingOf(t, data)
	_, err := c.sum(t.Context(), c.start, c.end(), noProgress)
	if notes := c.currentNotes(); err != nil || len(notes) != 1 || !strings.HasPrefix(notes[0], "Damaged") {
		t.Errorf("got %q, %v", notes, err)
	}
}
