package debuginfo

import (
	"fmt"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// The source has location lists with views, and the address of a variable in one of them.
func TestSplitUnitHasTheSameLocations(t *testing.T) {
	const source = `void sink(const int *, int); int global; void before(void) {}
static inline void inner(const int *p, int i) { sink(p, i); if (i > 3) sink(p + 1, i); }
int outer(int a, int b, int c, int d) { inner(&global, a); inner(&global, b); return c * d; }
`
	locations := func(t *testing.T, flags ...string) string {
		path := compile(t, "a.c", source, "-O2")
		run(t, "gcc", append([]string{"-O2", "-fPIC", "-c", strings.TrimSuffix(path, ".so"), "-o", path + ".o"}, flags...)...)
		run(t, "gcc", "-shared", "-nostdlib", path+".o", "-o", path)
		_, outer := find(t, open(t, path), "outer")
		var text strings.Builder
		for _, function := range append(outer.AllInlined(), outer) {
			fmt.Fprintln(&text, function.Ranges)
			for _, parameter := range function.Signature().Parameters {
				onEntry, _ := parameter.LocationOnEntry(function)
				atEnd, _ := parameter.LocationAt(function.Ranges[0].End - 1)
				fmt.Fprintf(&text, "%s: %x, then %x\n", parameter.Name, onEntry, atEnd)
			}
		}
		return text.String()
	}
	forEachVersion(t, func(t *testing.T, flag string) {
		if testenv.GCC() < 11 && flag == "-gdwarf-5" {
			t.Skip("gcc 10's split DWARF 5 is incomplete")
		}
		if got, want := locations(t, flag, "-gsplit-dwarf"), locations(t, flag); got != want || !strings.Contains(got, "then 03") {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	})
}
