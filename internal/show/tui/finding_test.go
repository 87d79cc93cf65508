package tui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gdamore/tcell/v2"

	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/tracetest"
)

// typeAhead handles all keys before any read has ended, and then lets the reads end.
func typeAhead(t *testing.T, b *tracetest.Builder, keys string) *app {
	path := filepath.Join(t.TempDir(), "cwrap.trace")
	if err := os.WriteFile(path, b.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	a, err := newApp(path, selection.Options{}, nil, false)
	if err != nil {
		t.Fatal(err)
	}
	a.screen = tcell.NewSimulationScreen("")
	for _, key := range keys {
		a.handle(tcell.NewEventKey(tcell.KeyRune, key, 0))
		a.calls.load()
	}
	for reads := 0; a.isBusy() || a.calls.isLoading; reads++ {
		if reads > 100 {
			t.Fatalf("%q: the reading does not end", keys)
		}
		(<-a.posted)()
		a.calls.load()
	}
	return a
}

func TestCallsAreShownAfterAnEarlyRequestFails(t *testing.T) {
	for keys, notice := range map[string]string{
		"3/work#999\r": "no call work#999", "3t9s\r": "no call of this thread", "3/work\r\x1b": "", "3\x1b": "", "3/absent\r13": "no argument",
	} {
		b := tracetest.New()
		b.Process(1, "demo").Thread(1).Call("work", 1000)
		if a := typeAhead(t, b, keys); len(a.calls.lines) == 0 || !strings.HasPrefix(a.notice, notice) {
			t.Errorf("%q: %d lines, and the notice %q", keys, len(a.calls.lines), a.notice)
		}
	}
}

func TestATraceWithoutCallsIsSaidToHaveNone(t *testing.T) {
	if why := typeAhead(t, tracetest.New(), "3").calls.whyEmpty(); !strings.HasPrefix(why, "No calls") {
		t.Errorf("got %q", why)
	}
}
