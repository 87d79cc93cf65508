// Package proc reads what Linux tells about a process under /proc.
package proc

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// Path returns the path of a file in a process's or thread's folder.
func Path(pid int, name string) string { return fmt.Sprintf("/proc/%d/%s", pid, name) }

// StatusText is the status of a process or thread. It is empty if that is gone.
type StatusText string

// ReadStatus reads the status of a process or thread.
func ReadStatus(pid int) StatusText {
	status, _ := os.ReadFile(Path(pid, "status"))
	return StatusText(status)
}

// Field returns the value of one field, or "".
func (s StatusText) Field(name string) string {
	for line := range strings.Lines(string(s)) {
		if value, ok := strings.CutPrefix(line, name+":"); ok {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Status returns one field of a process's or thread's status, or "" if it is gone.
func Status(pid int, field string) string { return ReadStatus(pid).Field(field) }

// Threads returns the ids of a process's threads.
func Threads(pid int) (threads []int) {
	entries, _ := os.ReadDir(Path(pid, "task"))
	for _, entry := range entries {
		tid, _ := strconv.Atoi(entry.Name())
		threads = append(threads, tid)
	}
	return threads
}

// IsOwn reports whether /proc numbers processes as this process's pid namespace does.
func IsOwn() bool {
	status, err := os.ReadFile("/proc/self/status")
	return err == nil && len(strings.Fields(StatusText(status).Field("NSpid"))) <= 1
}

// InnerPID returns the pid by which a process knows itself.
func InnerPID(pid int) int {
	if all := strings.Fields(Status(pid, "NSpid")); len(all) > 0 {
		pid, _ = strconv.Atoi(all[len(all)-1])
	}
	return pid
}

// PIDNamespace returns the number of a process's pid namespace, or 0 if that is unknown.
func PIDNamespace(pid int) uint32 { return inodeOf(Path(pid, "ns/pid")) }

// OwnPIDNamespace is PIDNamespace for this process.
func OwnPIDNamespace() uint32 { return inodeOf("/proc/self/ns/pid") }

func inodeOf(path string) uint32 {
	var status syscall.Stat_t
	_ = syscall.Stat(path, &status)
	return uint32(status.Ino)
}
