package testenv

import (
	"os"
	"os/exec"
	"strings"
)

// IsPrivileged reports whether tests may make namespaces and mounts, and read seccomp filters.
func IsPrivileged() bool {
	status, _ := os.ReadFile("/proc/self/status")
	return strings.Contains(string(status), "Seccomp:\t0") && exec.Command("unshare", "--pid", "--fork", "--mount-proc", "true").Run() == nil
}
