package runtime_test

import (
	"regexp"
	"testing"
)

// The runtime judges a program's seccomp filter by a list of its own system calls.
func TestTheListOfSystemCallsIsComplete(t *testing.T) {
	listed := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?:NEEDED|OPTIONAL)\((\w+)\)`).FindAllStringSubmatch(read(t, "base/seccomp.c"), -1) {
		listed[match[1]] = true
	}
	made := map[string]bool{}
	call := regexp.MustCompile(`SYSCALL\((\w+)|system_call\(SYS_(\w+)|"a"\(SYS_(\w+)`)
	for _, file := range layeredFiles(t) {
		for _, match := range call.FindAllStringSubmatch(read(t, file), -1) {
			name := match[1] + match[2] + match[3]
			if name == "name" { // the macro itself
				continue
			}
			made[name] = true
			if !listed[name] {
				t.Errorf("%s calls %s, which base/seccomp.c does not list", file, name)
			}
		}
	}
	for name := range listed {
		if !made[name] {
			t.Errorf("base/seccomp.c lists %s, which nothing calls", name)
		}
	}
}
