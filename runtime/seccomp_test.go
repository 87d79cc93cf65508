package runtime_test

import (
	"regexp"
	"testing"

	"cwrap/internal/runtimefiles"
)

// The runtime judges a program's seccomp filter by a list of its own system calls.
func TestTheListOfSystemCallsIsComplete(t *testing.T) { forEachTarget(t, checkSystemCalls) }

func checkSystemCalls(t *testing.T, target runtimefiles.Target) {
	lists := read(t, "base/seccomp.c") + read(t, "arch/"+string(target)+"/machine.h")
	listed := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?:NEEDED|OPTIONAL)\((\w+)\)`).FindAllStringSubmatch(lists, -1) {
		listed[match[1]] = true
	}
	made := map[string]bool{}
	call := regexp.MustCompile(`SYSCALL\((\w+)|system_call\(SYS_(\w+)|"[ai]"\(SYS_(\w+)`)
	for _, file := range layeredFiles(t, target) {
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
