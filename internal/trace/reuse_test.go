package trace_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// The writer stores a copy of its chunk and starts that again, after the packer's last round.
func TestThePackerFindsAChunkThatWasReusedAtTheEnd(t *testing.T) {
	b := tracetest.New()
	b.ChunkSize = wire.BlockSize
	thread := b.Process(1).Thread(1).Call("f", 1)
	oneChunk := len(b.Bytes())
	early := b.Bytes()
	for len(b.Bytes()) == oneChunk {
		thread.Call("f", 1)
	}
	thread.Call("f", 1)
	inOrder := b.Bytes()
	own := oneChunk - wire.BlockSize
	late := slices.Concat(inOrder[:own], inOrder[oneChunk:], inOrder[own:oneChunk])

	file, err := os.Create(filepath.Join(t.TempDir(), "live.trace"))
	if err != nil {
		t.Fatal(err)
	}
	recording, err := trace.NewRecording(file, trace.RecordingOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = recording.Close() }()
	var packed bytes.Buffer
	packer := recording.NewLivePacker(&packed)
	defer packer.Close()
	become := func(data []byte) error { _, err := file.WriteAt(data, 0); return err }
	if err := errors.Join(become(early), packer.PackOneRound(), become(late), packer.Finish(func(*trace.Reader) {})); err != nil {
		t.Fatal(err)
	}
	_, want := read(t, inOrder)
	_, got := read(t, packed.Bytes())
	checkSame(t, "packed", got, want)
}
