package trace

import "time"

// clock turns ticks into time. When a live trace refines its rate, time goes on without a jump.
type clock struct {
	baseTick  uint64
	base      time.Duration
	nsPerTick float64
	latest    uint64 // the latest tick read
}

func (c *clock) calibrate(start, ticksPerSecond uint64) {
	if ticksPerSecond == 0 {
		return
	}
	if c.nsPerTick == 0 || c.latest == 0 {
		c.baseTick = start
	} else {
		c.base, c.baseTick = c.time(c.latest), c.latest
	}
	c.nsPerTick = float64(time.Second) / float64(ticksPerSecond)
}

func (c *clock) time(tick uint64) time.Duration {
	return c.base + time.Duration(float64(int64(tick-c.baseTick))*c.nsPerTick)
}

func (c *clock) tick(at time.Duration) uint64 {
	if c.nsPerTick == 0 {
		return 0
	}
	return c.baseTick + uint64(float64(at-c.base)/c.nsPerTick)
}
