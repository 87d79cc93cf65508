package human

import (
	"testing"
	"time"
)

func TestTime(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0ns", 999: "999ns", 1000: "1.00us", 9996: "10.0us", 99960: "100us", 999600: "1.00ms", 12345678: "12.3ms", time.Hour: "3600s",
	} {
		if got := Time(d); got != want {
			t.Errorf("%d ns: got %s, want %s", d, got, want)
		}
	}
}

func TestPlural(t *testing.T) {
	for got, want := range map[string]string{
		Plural(1, "call"): "1 call", Plural(999, "call"): "999 calls", Plural(1234567, "call"): "1,234,567 calls", Plural(0, "process"): "0 processes",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		"plain\ttext é": "plain\ttext é", "\x1b[2J\r\n": `\x1b[2J\r\n`, "\xff\x7f": `\xff\x7f`, "\u009b\u202e": `\u009b\u202e`,
	} {
		if got := Printable(text); got != want {
			t.Errorf("Printable(%q) = %q", text, got)
		}
	}
}
