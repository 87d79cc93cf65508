package runtime_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// buildClock makes testdata/clock.c for a counter.
func buildClock(t *testing.T, megahertz, step, statedRate int64) string {
	t.Helper()
	testenv.Need(t, "gcc")
	program := filepath.Join(t.TempDir(), "clock")
	counter := strings.Fields(fmt.Sprintf("-DMEGAHERTZ=%d -DSTEP=%d -DSTATED_RATE=%d", megahertz, step, statedRate))
	gcc := exec.Command("gcc", append(counter, "-O2", "-D_GNU_SOURCE", "-ffunction-sections", "-Wl,--gc-sections", "-iquote", "c",
		"-o", program, "testdata/clock.c", "c/base/text.c")...)
	if out, err := gcc.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// runClock returns the rate before the jump and at the end, and whether a reset was noted.
func runClock(t *testing.T, program, args string) (before, after int64, isReset bool) {
	t.Helper()
	out, err := exec.Command(program, strings.Fields(args)...).Output()
	if _, scanning := fmt.Sscan(string(out), &before, &after, &isReset); err != nil || scanning != nil {
		t.Fatal(err, scanning)
	}
	return before, after, isReset
}

func TestAStatedRateIsTakenOnlyIfItIsRight(t *testing.T) {
	for _, c := range []struct{ megahertz, step, stated int64 }{
		{24, 1, 24_000_000}, {1000, 1000, 1_000_000_000}, {24, 1, 25_000_000}, {24, 1, 0},
	} {
		trueRate := c.megahertz * 1_000_000
		before, after, _ := runClock(t, buildClock(t, c.megahertz, c.step, c.stated), "0 0 0 0")
		isRight := max(after-trueRate, trueRate-after) < trueRate/100_000
		if c.stated == trueRate {
			isRight = before == trueRate && after == trueRate
		}
		if !isRight {
			t.Errorf("%+v: the rate went from %d to %d", c, before, after)
		}
	}
}

func TestTheClocksRateSurvivesJumps(t *testing.T) {
	program := buildClock(t, 3000, 1, 0)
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
		before, after, isReset := runClock(t, program, c.args)
		isRight := after == before
		if c.isRefined {
			isRight = after != before && max(after-trueRate, trueRate-after) < refinedError
		}
		if !isRight || isReset != c.isReset {
			t.Errorf("%s: the rate went from %d to %d; reset: %v", name, before, after, isReset)
		}
	}
}
