package testscripts

import (
	"regexp"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() { commands["owners"] = checkOwners }

// owners COUNT PROGRAM checks that the log has COUNT messages "in NAME", each directly inside a call of NAME.
func checkOwners(ts *testscript.TestScript, args []string) {
	ts.Check(ts.Exec("env", "CWRAP_LOG_VERBOSITY_SET=1", args[1]))
	open, count := []string{""}, 0
	for _, line := range regexp.MustCompile(`(?m)^C0 +(?:\+ (.*)\(\) \{ #|- in (.*)|\} //)`).FindAllStringSubmatch(ts.ReadFile("stdout"), -1) {
		switch called, owner := line[1], line[2]; {
		case called != "":
			open = append(open, called)
		case owner == "":
			open = open[:len(open)-1]
		case owner == open[len(open)-1]:
			count++
		default:
			ts.Fatalf("the message of %s stands in %s", owner, open[len(open)-1])
		}
	}
	if strconv.Itoa(count) != args[0] {
		ts.Fatalf("the log has %d messages, not %s", count, args[0])
	}
}
