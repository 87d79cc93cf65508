// Package proc reads what Linux tells about a process under /proc.
package proc

import (
	"fmt"
	"os"
	"strings"
)

// Path returns the path of a file in a process's or thread's folder.
func Path(pid int, name string) string { return fmt.Sprintf("/proc/%d/%s", pid, name) }

// Status returns one field of a process's or thread's status, or "" if it is gone.
func Status(pid int, field string) string {
	status, _ := os.ReadFile(Path(pid, "status"))
	for line := range strings.Lines(string(status)) {
		if value, ok := strings.CutPrefix(line, field+":"); ok {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
