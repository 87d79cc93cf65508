package trace

import "time"

// clock turns ticks into time. When a live trace refines its rate, time goes on without a jump.
type clock struct {
	baseTick  uint64
	base      time.Duration
	nsPerTick float64
	scale     float64 // from ticks to times
	latest    uint64  // the latest tick read

	countsTicks bool // its times are ticks since the start, which is how a packed trace stores them
}

func (c *clock) calibrate(start, ticksPerSecond uint64) {
	if ticksPerSecond == 0 {
		return
	}
	if c.nsPerTick == 0 || c.latest == 0 || c.countsTicks {
		c.baseTick = start
	} else {
		c.base, c.baseTick = c.time(c.latest), c.latest
	}
	c.nsPerTick = float64(time.Second) / float64(ticksPerSecond)
	c.scale = c.nsPerTick
	if c.countsTicks {
		c.scale = 1
	}
}

func (c *clock) time(tick uint64) time.Duration {
	return c.base + c.elapsed(int64(tick-c.baseTick))
}

func (c *clock) elapsed(ticks int64) time.Duration { return time.Duration(float64(ticks) * c.scale) }

func (c *clock) tick(at time.Duration) uint64 {
	if c.nsPerTick == 0 {
		return 0
	}
	return c.baseTick + uint64(float64(at-c.base)/c.nsPerTick)
}
