package testenv

import (
	"os/exec"
	"strconv"
	"strings"
	"sync"

	"cwrap/internal/base/supported"
)

// The releases in which OtherGCC looks: from the oldest that cwrap supports to well past the newest.
const newestGCC = 30

// GCC returns the major version of the gcc on PATH, or 0 if there is none.
var GCC = sync.OnceValue(func() int {
	out, _ := exec.Command("gcc", "-dumpversion").Output()
	major, _, _ := strings.Cut(strings.TrimSpace(string(out)), ".")
	version, _ := strconv.Atoi(major)
	return version
})

// OtherGCC returns the newest N other than [GCC] for which gcc-N and g++-N are on PATH, or 0 if there is none.
var OtherGCC = sync.OnceValue(func() int {
	for version := newestGCC; version >= supported.OldestGCC && !Emulated(); version-- {
		suffix := "-" + strconv.Itoa(version)
		if version != GCC() && Missing("gcc"+suffix, "g++"+suffix) == nil {
			return version
		}
	}
	return 0
})

// GCCSuffixes returns what to append to "gcc" or "g++" for each compiler under test: nothing, and "-N" for [OtherGCC].
func GCCSuffixes() []string {
	if OtherGCC() == 0 {
		return []string{""}
	}
	return []string{"", "-" + strconv.Itoa(OtherGCC())}
}
