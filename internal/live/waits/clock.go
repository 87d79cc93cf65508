package waits

import (
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
)

// The kernel stamps its events with CLOCK_MONOTONIC_RAW, and a trace has one of two other clocks. All three are read
// whenever events are fetched, and an event's tick lies between the two readings around it. So no error adds up.

type reading struct{ raw, counter, monotonic uint64 }

// readCounter reads the processor's counter, as the runtime does.
func readCounter() uint64

func nanoseconds(clock int32) uint64 {
	var now unix.Timespec
	_ = unix.ClockGettime(clock, &now) // these clocks always exist
	return uint64(now.Nano())
}

// kernelTime returns the time that an event would get now.
func kernelTime() uint64 { return nanoseconds(unix.CLOCK_MONOTONIC_RAW) - uint64(namespaceOffset()) }

// namespaceOffset is what a time namespace adds to this process's clocks, but not to those of events.
var namespaceOffset = sync.OnceValue(func() time.Duration {
	offsets, _ := os.ReadFile("/proc/self/timens_offsets")
	fields := strings.Fields(string(offsets))
	if len(fields) < 3 {
		return 0
	}
	seconds, _ := strconv.ParseInt(fields[1], 10, 64)
	rest, _ := strconv.ParseInt(fields[2], 10, 64)
	return time.Duration(seconds)*time.Second + time.Duration(rest)
})

// readClocks takes the quickest of a few readings, since any one may be interrupted.
func readClocks() (best reading) {
	shortest := uint64(math.MaxUint64)
	for range 4 {
		monotonic, counter := nanoseconds(unix.CLOCK_MONOTONIC), readCounter()
		raw := kernelTime()
		counterAfter, monotonicAfter := readCounter(), nanoseconds(unix.CLOCK_MONOTONIC)
		if took := monotonicAfter - monotonic; took < shortest {
			shortest, best = took, reading{raw, counter + (counterAfter-counter)/2, monotonic + took/2}
		}
	}
	return best
}

// tick gives 0 while the trace has no clock.
func (r reading) tick(clock uint32) uint64 {
	switch clock {
	case wire.ClockCounter:
		return r.counter
	case wire.ClockMonotonic:
		return r.monotonic
	}
	return 0
}

// between returns the function that turns the times of events from one reading to the next into ticks.
func between(first, second reading, clock uint32) func(raw uint64) uint64 {
	from, to := first.tick(clock), second.tick(clock)
	rate := float64(max(from, to)-from) / float64(max(1, second.raw-first.raw))
	return func(raw uint64) uint64 {
		return min(from+uint64(float64(max(raw, first.raw)-first.raw)*rate), to)
	}
}
