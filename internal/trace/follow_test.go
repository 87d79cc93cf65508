package trace_test

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// growingFile stands in for a program that writes a recording.
type growingFile struct {
	*trace.Follower
	t      *testing.T
	file   *os.File
	events []trace.Event
}

func newGrowingFile(t *testing.T, options trace.RecordingOptions) *growingFile {
	file, err := os.Create(filepath.Join(t.TempDir(), "live.trace"))
	if err != nil {
		t.Fatal(err)
	}
	recording, err := trace.NewRecording(file, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = recording.Close() })
	return &growingFile{Follower: recording.Follow(), t: t, file: file}
}

// become gives the file this content, but for the follower's own fields, and reads one round.
func (g *growingFile) become(data []byte) {
	_, errHeader := g.file.WriteAt(data[:wire.HeaderFollower], 0)
	_, errChunks := g.file.WriteAt(data[wire.BlockSize:], wire.BlockSize)
	for err := errors.Join(errHeader, errChunks); !errors.Is(err, trace.ErrIdle); {
		if err != nil {
			g.t.Fatal(err)
		}
		var events []trace.Event
		events, err = g.Next()
		g.events = append(g.events, events...)
	}
}

func TestFollowingGivesTheSameEvents(t *testing.T) {
	for seed := range uint64(10) {
		g := newGrowingFile(t, trace.RecordingOptions{Follow: true})
		data, want := randomTrace(seed, 10000, g.become)
		g.become(data)
		if !slices.Equal(spell(&g.Trace, g.events), want) {
			t.Fatalf("seed %d: got %d events, want %d; damage: %v", seed, len(g.events), len(want), g.Damage)
		}
		g.Finish()
		if rest := tracetest.All(t, g); len(rest) > 0 || g.Damaged > 0 {
			t.Fatalf("seed %d: %d events too many; damage: %v", seed, len(rest), g.Damage)
		}
	}
}

func TestFollowerComesBackToUnfinishedChunks(t *testing.T) {
	b := tracetest.New()
	p := b.Process(1)
	p.Thread(1).Call("slow", 1)
	p.Thread(2).Call("quick", 1)
	whole := b.Bytes()
	unfinished := slices.Clone(whole)
	clear(unfinished[3*wire.BlockSize:][:wire.BlockSize])
	g := newGrowingFile(t, trace.RecordingOptions{Follow: true})
	g.become(unfinished)
	g.become(whole)
	if got, want := tracetest.Outline(&g.Trace, g.events), "quick#1( ) slow#1( )"; got != want || g.Damaged > 0 {
		t.Errorf("got %s, want %s; damage: %v", got, want, g.Damage)
	}
}

func TestFollowerReleasesWhatItHasRead(t *testing.T) {
	g := newGrowingFile(t, trace.RecordingOptions{Follow: true, Discard: true})
	data, _ := randomTrace(1, 10000, nil)
	g.become(data)
	left, err := os.ReadFile(g.file.Name())
	const kept = 1 + 3 // the header and each lane's last chunk
	if released := binary.LittleEndian.Uint64(left[wire.HeaderReleased:]); err != nil || int(released) != len(data)-kept*wire.BlockSize {
		t.Errorf("released %d of %d bytes (%v)", released, len(data), err)
	}
}

func TestPlansAreStoredOnceAndFoundAgain(t *testing.T) {
	g := newGrowingFile(t, trace.RecordingOptions{Plan: func(*trace.Trace, *trace.Module) []byte { return []byte("plan") }})
	b := tracetest.New()
	b.Process(1)
	b.Process(2)
	g.become(b.Bytes())
	stored, err := os.ReadFile(g.file.Name())
	if err != nil || len(stored) != len(b.Bytes())+wire.BlockSize {
		t.Fatalf("the file has %d bytes (%v)", len(stored), err)
	}
	r, _ := read(t, stored)
	for _, p := range r.Processes {
		if string(p.Modules[0].Plan) != "plan" {
			t.Errorf("process %d has the plan %q", p.PID, p.Modules[0].Plan)
		}
	}
}
