package stats

import (
	"math/bits"
	"time"
)

// A histogram splits each power of two into 32 buckets, so a bucket's middle is within 1/64 of all that it holds.
const (
	bucketBits       = 5
	bucketsPerOctave = 1 << bucketBits
)

// histogram counts durations, in room that does not depend on their number.
type histogram struct {
	octaves []*[bucketsPerOctave]uint64 // nil where no duration fell; the first two are exact
	count   uint64
}

func (h *histogram) add(d time.Duration) {
	octave := max(0, bits.Len64(uint64(d))-bucketBits)
	if octave >= len(h.octaves) {
		h.octaves = Extend(h.octaves, octave+1)
	}
	if h.octaves[octave] == nil {
		h.octaves[octave] = new([bucketsPerOctave]uint64)
	}
	h.octaves[octave][d>>max(0, octave-1)%bucketsPerOctave]++
	h.count++
}

// rank returns the place, from 1, of the shortest duration that so many percent do not exceed.
func (h *histogram) rank(percent uint64) uint64 { return (h.count*percent + 99) / 100 }

// at estimates the duration of a rank.
func (h *histogram) at(rank uint64) time.Duration {
	var seen uint64
	for octave, buckets := range h.octaves {
		if buckets == nil {
			continue
		}
		for bucket, count := range buckets {
			if seen += count; seen >= rank {
				return middle(octave, bucket)
			}
		}
	}
	return 0
}

func middle(octave, bucket int) time.Duration {
	if octave == 0 {
		return time.Duration(bucket)
	}
	width := time.Duration(1) << (octave - 1)
	return time.Duration(bucketsPerOctave+bucket)*width + width/2
}
