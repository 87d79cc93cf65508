package captureplan

import (
	"math"
	"math/big"
	"strconv"
	"strings"
)

// formatFloat returns the fewest digits that read back as the same value.
func formatFloat(words []uint64, size uint64) string {
	switch size {
	case 16:
		return floatParts{words[0]>>15 != 0, words[0] >> 10 & 0x1f, 5, wide(words[0]&0x3ff, 0), 10}.format()
	case 32:
		return formatHardware(float64(math.Float32frombits(uint32(words[0]))), 32)
	case 64:
		return formatHardware(math.Float64frombits(words[0]), 64)
	case 80:
		exponent, leadingBit := words[1]&0x7fff, words[0]>>63
		if (exponent != 0) != (leadingBit != 0) {
			return "nan" // no arithmetic yields this pattern
		}
		return floatParts{words[1]>>15 != 0, exponent, 15, wide(words[0]&^(1<<63), 0), 63}.format()
	case 128:
		return floatParts{words[1]>>63 != 0, words[1] >> 48 & 0x7fff, 15, wide(words[0], words[1]&(1<<48-1)), 112}.format()
	}
	return unknown
}

func formatHardware(value float64, size int) string {
	switch {
	case math.IsNaN(value):
		return "nan"
	case math.IsInf(value, 1):
		return "inf"
	case math.IsInf(value, -1):
		return "-inf"
	}
	return shortest(func(style byte) string { return strconv.FormatFloat(value, style, -1, size) })
}

// shortest keeps the exponent for numbers that are very large or very small.
func shortest(format func(style byte) string) string {
	scientific := format('e')
	_, suffix, _ := strings.Cut(scientific, "e")
	if exponent, _ := strconv.Atoi(suffix); exponent < -4 || exponent >= 16 {
		return scientific
	}
	return format('f')
}

// floatParts is a binary floating-point number of a size that Go has no type for.
type floatParts struct {
	negative     bool
	exponent     uint64
	exponentBits int
	fraction     *big.Int
	fractionBits int
}

func (f floatParts) format() string {
	sign := ""
	if f.negative {
		sign = "-"
	}
	special := f.exponent == 1<<f.exponentBits-1
	switch {
	case special && f.fraction.Sign() != 0:
		return "nan"
	case special:
		return sign + "inf"
	case f.exponent == 0 && f.fraction.Sign() == 0:
		return sign + "0"
	case f.exponent != 0:
		f.fraction.SetBit(f.fraction, f.fractionBits, 1)
	}
	bias := 1<<(f.exponentBits-1) - 1
	value := new(big.Float).SetPrec(uint(f.fraction.BitLen())).SetInt(f.fraction)
	value.SetMantExp(value, int(max(f.exponent, 1))-bias-f.fractionBits)
	if f.exponent > 1 && f.fraction.TrailingZeroBits() == uint(f.fractionBits) {
		// The neighbour below a power of two is twice as near, which big.Float's shortest form does not allow for.
		value.SetPrec(value.Prec() + 1)
	}
	return sign + shortest(func(style byte) string { return value.Text(style, -1) })
}
