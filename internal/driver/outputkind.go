package driver

import (
	"os"
	"strings"
)

// isForExecutable reports that nothing in the command speaks of a shared library. cc1 is not told of -shared, but gcc
// quotes all its options in a variable.
func (c *cc1Command) isForExecutable() bool {
	return !c.has("-fPIC", "-fpic", "-flinker-output=dyn") && !strings.Contains(os.Getenv("COLLECT_GCC_OPTIONS"), "'-shared'")
}
