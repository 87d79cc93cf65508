package trace_test

import (
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"cwrap/internal/format/layout"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// The file was written by the runtime, and is never made again: every later cwrap must read it.
func TestVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.trace")
	if err != nil {
		t.Fatal(err)
	}
	r, events := read(t, data)
	for _, e := range events {
		if e.Kind == trace.Values {
			e.Detail.Text = "values"
		}
		if e.Kind == trace.Exit && r.Functions[e.Func].Name == "nap" && e.Duration.Truncate(time.Millisecond) != 20*time.Millisecond {
			t.Errorf("the nap took %v", e.Duration)
		}
	}
	const want = `main#1( "no arguments" add#1( "values" "values" ) leap#1( !) nap#1( ) work#1( "on another thread" ) ` +
		`~main( add#2( "values" "values" ) ) ~)`
	if got := tracetest.Outline(&r.Trace, events); got != want || r.Damaged > 0 {
		t.Errorf("got  %s\nwant %s\ndamage: %v", got, want, r.Damage)
	}
	program := r.Program(r.End)
	if r.End.Signal != int(syscall.SIGABRT) || program.Args[0] != "./version1" || program.Modules[0].Plan == nil ||
		r.Processes[1].ForkedFrom != program || r.Threads[1].Name != "worker" || r.Functions[1].File != "version1.c" {
		t.Errorf("got %+v", r.Trace)
	}
}

// This file too is never made again.
func TestStoredGaps(t *testing.T) {
	data, err := os.ReadFile("testdata/gaps.trace")
	if err != nil {
		t.Fatal(err)
	}
	want := []trace.BuildGap{
		{Binary: "/tmp/gaps", BuildNote: layout.BuildNote{Reason: layout.ReasonNoHooks, File: "gaps.c", Function: "main"}},
		{Binary: "/tmp/gaps", BuildNote: layout.BuildNote{Reason: layout.ReasonNoMacros, File: "unit.cc"}},
	}
	if r, _ := read(t, data); !r.GapsKnown || !slices.Equal(r.Gaps, want) {
		t.Errorf("got %+v", r.Trace)
	}
}

// This is version1.trace, packed. It too is never made again.
func TestVersion2(t *testing.T) {
	original, want := read(t, readFile(t, "testdata/version1.trace"))
	packed, got := read(t, readFile(t, "testdata/version2.trace"))
	checkSame(t, "version 2", got, want)
	if !packed.IsPacked() || packed.Damaged > 0 || describeTables(packed) != describeTables(original) {
		t.Errorf("got %+v", packed.Trace)
	}
}

// The checksum is of the events as they were recorded. They fill more than a group of segments, and have one gap.
func TestVersion2WithManySegments(t *testing.T) {
	r, events := read(t, readFile(t, "testdata/version2-segments.trace"))
	sum := crc32.NewIEEE()
	for _, e := range events {
		_, _ = fmt.Fprintln(sum, e.Kind, e.Flags, int64(e.Time), e.Number, e.Func, e.Stack, e.Thread, e.Depth)
	}
	found := slices.Collect(r.SegmentsWithCall(events[len(events)/2].Func, 10000))
	if got := fmt.Sprint(len(events), sum.Sum32(), found, r.Damaged); got != "26859 2934801562 [54] 1" {
		t.Errorf("got %s", got)
	}
}
