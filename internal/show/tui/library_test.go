package tui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
	"cwrap/internal/trace/tracetest"
)

func TestATraceThatIsReplacedMeanwhileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cwrap.trace")
	if err := os.WriteFile(path, tracetest.New().Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	a, err := newApp(path, selection.Options{}, nil, false)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, tracetest.Eventful(1, 100).Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	_, callsErr := a.library.pager.use(func(*calls.Source) error { return nil })
	_, _, sumsErr := a.readSums(stats.Wanted{}, new(task))
	for view, err := range map[string]error{"calls": callsErr, "sums": sumsErr} {
		if err == nil || !strings.Contains(err.Error(), "has changed") {
			t.Errorf("%s: got %v", view, err)
		}
	}
}
