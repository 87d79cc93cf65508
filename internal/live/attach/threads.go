package attach

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// harm ranks what stopping a thread for a moment would do to its system call.
type harm int

const (
	harmless        harm = iota // the kernel resumes the call where it was
	unknownHarm                 // the thread is running, and could enter any call
	restartsTimeout             // cwrap has to restart the call, so its timeout starts again
	tooHarmful                  // a transfer that is partly done would return early, or the thread might never stop
)

// maxThreadsRanked bounds the work for a process with very many threads.
const maxThreadsRanked = 256

// pipeBuffer is the most that a write to a pipe transfers all at once or not at all.
const pipeBuffer = 4096

// leastDisturbed returns the live threads of a process that are least disturbed by a stop, if any can be stopped.
func leastDisturbed(pid int) []int {
	all := proc.Threads(pid)
	harms := map[int]harm{}
	var threads []int
	for _, tid := range all[:min(len(all), maxThreadsRanked)] {
		if state := proc.Status(tid, "State"); !hasEnded(state) {
			threads = append(threads, tid)
			harms[tid] = harmTo(tid, state[0])
		}
	}
	slices.SortStableFunc(threads, func(a, b int) int { return cmp.Compare(harms[a], harms[b]) })
	return slices.DeleteFunc(slices.Clone(threads), func(tid int) bool {
		return harms[tid] == tooHarmful || harms[tid] > max(harms[threads[0]], unknownHarm)
	})
}

func hasEnded(state string) bool { return state == "" || strings.ContainsAny(state[:1], "ZX") }

func harmTo(tid int, state byte) harm {
	if state == 'D' {
		return tooHarmful
	}
	call, _ := blockedIn(tid)
	return call.harm(tid)
}

// blockedCall is where a thread is blocked. The number is negative if that is not in a system call.
type blockedCall struct {
	number int
	args   [6]uint64
	sp, pc uint64
}

func blockedIn(tid int) (call blockedCall, isBlocked bool) {
	text, _ := os.ReadFile(proc.Path(tid, "syscall"))
	fields := []any{&call.number, &call.sp, &call.pc}
	if arg := &call.args; !strings.HasPrefix(string(text), "-") {
		fields = slices.Insert(fields, 1, []any{&arg[0], &arg[1], &arg[2], &arg[3], &arg[4], &arg[5]}...)
	}
	if _, err := fmt.Sscan(string(text), fields...); err != nil {
		return blockedCall{number: -1}, false
	}
	return call, true
}

func (call blockedCall) harm(tid int) harm {
	if call.number < 0 {
		return unknownHarm
	}
	if call.number == epollWait {
		return restartsTimeout
	}
	switch arg := call.args; call.number {
	case unix.SYS_WRITE:
		file, _ := os.Readlink(proc.Path(tid, fmt.Sprint("fd/", arg[0])))
		return tooHarmfulIf(arg[2] > pipeBuffer || !strings.HasPrefix(file, "pipe:"))
	case unix.SYS_RECVFROM:
		return tooHarmfulIf(arg[3]&unix.MSG_WAITALL != 0)
	case unix.SYS_RECVMSG:
		return tooHarmfulIf(arg[2]&unix.MSG_WAITALL != 0)
	case unix.SYS_WRITEV, unix.SYS_SENDTO, unix.SYS_SENDMSG, unix.SYS_SENDMMSG, unix.SYS_SENDFILE, unix.SYS_RECVMMSG:
		return tooHarmful
	case unix.SYS_EPOLL_PWAIT, unix.SYS_EPOLL_PWAIT2, unix.SYS_RT_SIGTIMEDWAIT, unix.SYS_SEMTIMEDOP,
		unix.SYS_IO_GETEVENTS, unix.SYS_IO_URING_ENTER:
		return restartsTimeout
	}
	return harmless
}

func tooHarmfulIf(condition bool) harm {
	if condition {
		return tooHarmful
	}
	return harmless
}
