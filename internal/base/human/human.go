// Package human writes numbers, tables and untrusted text for people to read.
package human

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// Time gives three significant digits, in a form that flags such as --min-time accept.
func Time(d time.Duration) string {
	if d < time.Microsecond {
		return strconv.FormatInt(int64(d), 10) + "ns"
	}
	value, unit := float64(d)/1e3, "us"
	for _, larger := range []string{"ms", "s"} {
		if value >= 999.5 {
			value, unit = value/1e3, larger
		}
	}
	decimals := 0
	if value < 9.995 {
		decimals = 2
	} else if value < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + unit
}

// Count groups digits in threes.
func Count[N int | uint64](n N) string {
	digits := strconv.FormatUint(uint64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural gives "1 call" or "1,200 calls".
func Plural[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if strings.HasSuffix(noun, "s") {
		noun += "e"
	}
	return Count(n) + " " + noun + "s"
}

// Table aligns all columns to the right but the last, which is for names of any length.
func Table(w io.Writer, rows [][]string) error {
	widths := make([]int, len(rows[0])-1)
	for _, row := range rows {
		for i := range widths {
			widths[i] = max(widths[i], len(row[i]))
		}
	}
	for _, row := range rows {
		var line []byte
		for i, width := range widths {
			line = fmt.Appendf(line, "%*s  ", width, row[i])
		}
		if _, err := fmt.Fprintf(w, "%s%s\n", line, row[len(widths)]); err != nil {
			return err
		}
	}
	return nil
}
