package testscripts

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	// waits-agree TRACE READINGS compares report's waits with a program's own readings. Each line has a function, the ns
	// that it is known to have slept, and the ns that passed and that its thread ran for, both measured around it.
	// Those bound the wait however busy the machine is.
	commands["waits-agree"] = func(ts *testscript.TestScript, args []string) {
		readings := ts.ReadFile(args[1])
		ts.Check(ts.Exec("cwrap", "report", "--json", args[0]))
		var report struct {
			Functions []struct {
				Name string
				Wait *time.Duration `json:"wait_ns"`
			}
		}
		ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &report))
		waits := map[string]*time.Duration{}
		for _, f := range report.Functions {
			waits[f.Name] = f.Wait
		}
		for line := range strings.SplitSeq(strings.TrimSpace(readings), "\n") {
			var name string
			var slept, passed, ran time.Duration
			_, err := fmt.Sscan(line, &name, &slept, &passed, &ran)
			ts.Check(err)
			wait, least, most := waits[name], slept-slept/20, passed-ran+passed/20
			if wait == nil {
				ts.Fatalf("%s has no wait", name)
			} else if ts.Logf("%s: waited %v, slept %v, off for %v", name, *wait, slept, passed-ran); *wait < least || *wait > most {
				ts.Fatalf("%s waited for %v, want %v to %v", name, *wait, least, most)
			}
		}
	}
}
