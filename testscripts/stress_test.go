package testscripts

import (
	"flag"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"cwrap/internal/testenv"
)

var stressFor = flag.Duration("stress", 700*time.Millisecond, "how long the stress test runs in each mode")

func TestStress(t *testing.T) {
	testenv.Need(t, "gcc")
	dir := t.TempDir()
	runIn(t, ".", "cwrap", "gcc", "-O2", "-pthread", "testdata/stress.c", "-o", filepath.Join(dir, "stress"))
	for _, mode := range tracingModes[1:] {
		output := filepath.Join(dir, "output")
		runIn(t, dir, mode.command(output, "./stress", fmt.Sprint(stressFor.Milliseconds()))...)
		f, err := mode.read(output)
		if err == nil {
			err = compareCounts(f, filepath.Join(dir, "counts"))
		}
		if err != nil {
			t.Fatalf("%s: %v", mode.name, err)
		}
		t.Logf("%s: %d calls of leaf, %d signals, %d forks", mode.name, f.calls["leaf"], f.calls["handler"], f.calls["in_child"])
	}
}
