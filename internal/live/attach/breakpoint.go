package attach

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/launch"
	"cwrap/internal/live/proc"
)

// isAtBreak reports whether a thread has stopped the process from the breakpoint.
func (t *Target) isAtBreak() bool {
	if t.Break.Pattern == "" {
		return false
	}
	for _, tid := range proc.Threads(t.PID) {
		state := proc.Status(tid, "State")
		if !hasEnded(state) && !strings.HasPrefix(state, "T") {
			break
		}
		if call := t.stoppedAfter(tid); call.number == unix.SYS_TGKILL && call.args[2] == uint64(unix.SIGSTOP) {
			return true
		}
	}
	return false
}

// handOver says how --break has ended. With --gdb, gdb takes cwrap's place.
func (s *Session) handOver(target *Target, gdb launch.Program) error {
	switch {
	case !s.atBreak && !target.isAtBreak():
		terminal.Notify(s.Notices, fmt.Sprintf("--break %s was not reached", &s.Break))
		return nil
	case !s.GDB:
		terminal.Notify(s.Notices, fmt.Sprintf("process %d is stopped at %s. Attach with: gdb -p %[1]d   or go on with: kill -CONT %[1]d",
			target.PID, &s.Break))
		return nil
	}
	// The runtime traps at the call as soon as it goes on under a debugger. Only SIGCONT ends a stop for good.
	pid := strconv.Itoa(target.PID)
	args := slices.Concat(gdb.Args, []string{"-p", pid, "-ex", "handle SIGSTOP SIGCONT nostop noprint nopass", "-ex", "shell kill -CONT " + pid, "-ex", "continue"})
	signal.Reset(syscall.SIGPIPE)
	return fmt.Errorf("process %d is stopped, but gdb cannot be started: %w", target.PID, syscall.Exec(gdb.Path, args, os.Environ()))
}
