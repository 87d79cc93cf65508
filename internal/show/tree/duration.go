package tree

import (
	"strconv"
	"time"
)

// durationWidth is that of "999.999 ms".
const durationWidth = 10

// AppendDuration appends d as "812 ns", "1.250 us", "37.004 ms" or "2.500 s".
func AppendDuration(b []byte, d time.Duration) []byte {
	d = max(d, 0)
	unit := " us"
	switch {
	case d < time.Microsecond:
		return append(strconv.AppendInt(b, int64(d), 10), " ns"...)
	case d >= time.Second:
		d, unit = d/time.Millisecond, " s"
	case d >= time.Millisecond:
		d, unit = d/time.Microsecond, " ms"
	}
	b = strconv.AppendInt(b, int64(d/1000), 10)
	b = append(b, '.', '0'+byte(d/100%10), '0'+byte(d/10%10), '0'+byte(d%10))
	return append(b, unit...)
}

// appendColumn appends the column of durations, aligned right. A lower bound is marked with ">".
func appendColumn(b []byte, d time.Duration, lowerBound bool) []byte {
	var scratch [32]byte
	text := scratch[:0]
	if lowerBound {
		text = append(text, '>')
	}
	text = AppendDuration(text, d)
	if d >= time.Second {
		text = append(text, ' ')
	}
	b = append(b, spaces[:max(0, durationWidth+1-len(text))]...)
	return append(b, text...)
}
