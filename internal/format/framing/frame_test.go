package framing

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

func sampleSections() []Section {
	random, noise := rand.New(rand.NewPCG(1, 2)), make([]byte, huffmanPiece+1000)
	for i := range noise {
		noise[i] = byte(random.IntN(1 + random.IntN(40)))
	}
	return []Section{
		{}, {Data: []byte("short")}, {Data: bytes.Repeat([]byte("again "), 100)},
		{Data: noise, IsNoise: true}, {Data: make([]byte, 500), IsNoise: true},
	}
}

func TestSectionsComeBack(t *testing.T) {
	var out bytes.Buffer
	w, want := NewWriter(&out), sampleSections()
	w.Add(Events, 7, 8, want...)
	if err := w.Finish(); err != nil {
		t.Fatal(err)
	}
	file := File{bytes.NewReader(out.Bytes()), int64(out.Len())}
	heads, damage := file.List()
	if len(heads) != 1 || damage != 0 || heads[0].Kind != Events || heads[0].Number != 7 || heads[0].Key != 8 {
		t.Fatalf("got %+v, and damage at %d", heads, damage)
	}
	got, err := new(Expander).Read(file, heads[0])
	if err != nil || !slices.EqualFunc(got, want, func(data []byte, s Section) bool { return bytes.Equal(data, s.Data) }) {
		t.Errorf("the sections differ: %v", err)
	}
}

// FuzzContent gives the content a right checksum, so that it reaches the decoders.
func FuzzContent(f *testing.F) {
	sections := sampleSections()
	sections[3].Data = sections[3].Data[:300]
	f.Add(new(Compressor).Append(nil, sections...))
	f.Fuzz(func(t *testing.T, content []byte) {
		h := Head{Kind: Events, Offset: Start, size: uint32(len(content)), checksum: checksum(content)}
		data := append(h.append(fileStart()), content...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if _, err := new(Expander).Read(File{bytes.NewReader(data), int64(len(data))}, h); err != nil && !IsDamage(err) {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > MaxContent+MaxContent/8 {
			t.Fatalf("%d bytes were allocated", allocated)
		}
	})
}
