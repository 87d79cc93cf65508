package view

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
)

// damaged has one wrong bit, some bytes after its middle.
func damaged(t *testing.T, flags uint32, offset int) []byte {
	data := packed(t, busy(flags, 1, 5000))
	data[len(data)/2+offset] ^= 1
	return data
}

func TestOutlineLeavesOutWhatDamageHasCost(t *testing.T) {
	for offset := 0; offset < 1000; offset += 37 { // which reaches heads, checkpoints and events
		for _, flags := range []uint32{0, wire.FlagNoTime} {
			c := recordingOf(t, damaged(t, flags, offset))
			if _, err := c.sum(t.Context(), c.start, c.end(), noProgress); err != nil {
				t.Fatal(err)
			}
			p, err := c.draw(t.Context(), c.start, c.end())
			if err != nil {
				t.Fatal(err)
			}
			holes := c.holes.known()
			if len(holes) != 1 {
				t.Fatalf("offset %d, flags %d: the holes are %v", offset, flags, holes)
			}
			var outermost []int64
			var start int64
			for i, depth := range p.Timeline.Depth {
				if start += p.Timeline.Start[i]; depth > 0 && start < holes[0].to && start+p.Timeline.Length[i] > holes[0].from {
					t.Fatalf("offset %d, flags %d: a call at %d reaches into %v", offset, flags, start, holes)
				}
				if depth == 1 {
					outermost = append(outermost, p.Timeline.Flags[i]&(flagUnfinished|flagBegunEarlier))
				}
			}
			isTorn := len(outermost) >= 2 && outermost[0]&flagUnfinished != 0 && outermost[1]&flagBegunEarlier != 0
			if !p.Outline || !isTorn || !strings.Contains(p.Caption, "missing") {
				t.Errorf("offset %d, flags %d: the outermost calls are drawn as %b, with the caption %q", offset, flags, outermost, p.Caption)
			}
		}
	}
}

func TestTheTerminalIsToldOfDamageOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cwrap.trace")
	if err := os.WriteFile(path, damaged(t, 0, 0), 0o600); err != nil {
		t.Fatal(err)
	}
	var notices strings.Builder
	c, err := openRecording(path, &notices)
	for i := 0; i < 2 && err == nil; i++ {
		_, err = c.sum(t.Context(), c.start, c.end(), noProgress)
	}
	if err != nil || strings.Count(notices.String(), "cwrap: "+path+": damaged at") != 1 {
		t.Errorf("got %q, %v", notices.String(), err)
	}
}

// checkLateDamage has damage that the index does not show, so that the first picture is drawn without knowing of it.
func checkLateDamage(t *testing.T, browser context.Context) {
	c := recordingOf(t, damaged(t, 0, 0))
	for offset := 37; len(c.currentNotes()) > 0; offset += 37 {
		c = recordingOf(t, damaged(t, 0, offset))
	}
	s, err := listen(c, 0)
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = s.Serve() }()
	t.Cleanup(func() { _ = s.Close() })
	p := openAddress(t, browser, s.URL)
	p.await(`[v.data.pending, texts("#caption").includes("missing")]`, "false,true")
	p.expect(`texts("#facts li:nth-child(2) b") === formatCount(v.data.calls)`, "true")
}
