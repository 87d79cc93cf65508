package runtime_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

func TestTheClocksRateSurvivesJumps(t *testing.T) {
	testenv.Need(t, "gcc")
	program := filepath.Join(t.TempDir(), "clock")
	gcc := exec.Command("gcc", "-O2", "-D_GNU_SOURCE", "-ffunction-sections", "-Wl,--gc-sections", "-iquote", "c",
		"-o", program, "testdata/clock.c", "c/base/text.c")
	if out, err := gcc.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	const trueRate, refinedError = 3_000_000_000, 1000
	for name, c := range map[string]struct {
		args               string // see testdata/clock.c
		isRefined, isReset bool
	}{
		"no jump":                      {"0 0 0 0", true, false},
		"a suspend":                    {"0 30 0 30", false, false},
		"a suspend within the error":   {"0 1 0 1", false, false},
		"a suspend that stops the TSC": {"0 0 0 30", false, false},
		"a paused virtual machine":     {"1000 1 0 0", false, false},
		"another time namespace":       {"0 0 -30 -30", false, false},
		"a reset":                      {"1000 -900000 0 30", false, true},
		"a reset that is caught up":    {"1000 -1500 0 30", false, true},
	} {
		out, err := exec.Command(program, strings.Fields(c.args)...).Output()
		var before, after int64
		var isReset bool
		if _, scanning := fmt.Sscan(string(out), &before, &after, &isReset); err != nil || scanning != nil {
			t.Fatal(err, scanning)
		}
		isRight := after == before
		if c.isRefined {
			isRight = after != before && max(after-trueRate, trueRate-after) < refinedError
		}
		if !isRight || isReset != c.isReset {
			t.Errorf("%s: the rate went from %d to %d; reset: %v", name, before, after, isReset)
		}
	}
}
