package launch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Size is a number of bytes, as a flag: 4096, 64K, 1.5M, 2GiB. The units are powers of 1024.
type Size uint64

const (
	units   = "KMGT"
	maxSize = 1 << 50
)

// Set parses a size.
func (s *Size) Set(text string) error {
	number := strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), "B")
	scale := 1.0
	for i, unit := range units {
		if rest, ok := strings.CutSuffix(strings.TrimSuffix(number, "I"), string(unit)); ok {
			number = rest
			scale = float64(uint64(1) << (10 * (i + 1)))
			break
		}
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inRange := value*scale >= 1 && value*scale <= maxSize; err != nil || !inRange {
		return errors.New("expected a size such as 512K, 64M or 2G")
	}
	*s = Size(value * scale)
	return nil
}

func (s *Size) String() string {
	if *s < 1024 {
		return strconv.FormatUint(uint64(*s), 10)
	}
	value, unit := float64(*s)/1024, 0
	for ; value >= 1024 && unit < len(units)-1; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, units[unit])
}

// Type names the flag's value in help.
func (s *Size) Type() string { return "SIZE" }
