package filter

import "testing"

func TestExclusions(t *testing.T) {
	exclusions := NewExclusions([]string{"A::get", "_Z3seti", "log_*", `operator\*`}, []string{"vendor/*"})
	for _, c := range []struct {
		name, symbol, file string
		excluded           bool
	}{
		{"A::get", "_ZN1A3getEv", "a.cc", true},
		{"A::getter", "_ZN1A6getterEv", "a.cc", false},
		{"set", "_Z3seti", "a.cc", true},
		{"set", "_Z3setl", "a.cc", false},
		{"log_line", "log_line", "a.c", true},
		{"operator*", "_Zde1A", "a.cc", true},
		{"operator+", "_Zps1A", "a.cc", false},
		{"inflate", "inflate", "/src/vendor/zlib/inflate.c", true},
		{"inflate", "inflate", "/src/myvendor/inflate.c", false},
	} {
		if got := exclusions.Match(c.name, c.symbol, c.file); got != c.excluded {
			t.Errorf("%s (%s) in %s: excluded is %v", c.name, c.symbol, c.file, got)
		}
	}
}
