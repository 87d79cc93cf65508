package attach

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// A traced thread makes the runtime's system calls, and seccomp may kill the process for one. So a process is
// traced only while the filters of all its threads are known to let those calls through.

// confinedError says why a thread must not make the runtime's system calls.
type confinedError struct{ reason string }

func (e *confinedError) Error() string { return e.reason }

func isConfined(err error) bool {
	_, ok := errors.AsType[*confinedError](err)
	return ok
}

var (
	errStrict     = &confinedError{"it is in seccomp's strict mode, where tracing would kill it"}
	errUnreadable = &confinedError{"it has a seccomp filter that might kill it if it were traced, and only root, " +
		"outside any seccomp filter, can read that filter"}
	errUnstoppable = &confinedError{"a thread has a seccomp filter that cannot be read while it is blocked in a transfer; try again later"}
)

// seccompState tells a thread's mode and number of filters. Filters can only be added, so any change shows in it.
type seccompState struct{ mode, filters string }

const (
	strictMode = "1"
	filterMode = "2"
)

func seccompOf(tid int) seccompState {
	status := proc.ReadStatus(tid)
	return seccompState{status.Field("Seccomp"), status.Field("Seccomp_filters")}
}

// checkSeccomp returns a confinedError unless all threads can be traced. It passes over what an earlier check has
// seen, and waits for a thread that cannot be stopped only as long as patience lasts.
func (t *Target) checkSeccomp(patience time.Duration) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	deadline := time.Now().Add(patience)
	inheritable := map[seccompState]bool{}
	for _, state := range t.checked {
		inheritable[state] = true
	}
	checked := map[int]seccompState{}
	for _, tid := range proc.Threads(t.PID) {
		state := seccompOf(tid)
		before, isOld := t.checked[tid]
		if isOld && before != state || !isOld && !inheritable[state] {
			if err := t.checkThread(tid, state, deadline); err != nil {
				return err
			}
		}
		checked[tid] = state
	}
	t.checked = checked
	return nil
}

func (t *Target) checkThread(tid int, state seccompState, deadline time.Time) error {
	thread := t.thread(tid)
	if !needsReading(tid, state) {
		return thread.checkFilters()
	}
	for {
		run := proc.Status(tid, "State")
		if hasEnded(run) {
			return nil
		}
		if harmTo(tid, run[0]) != tooHarmful {
			err := thread.whileStopped(func(unix.PtraceRegs) error { return thread.checkFilters() })
			if threadEnded(tid, err) {
				return nil
			} else if !errors.Is(err, errRetry) {
				return err
			}
		}
		if time.Now().After(deadline) {
			return errUnstoppable
		}
		time.Sleep(retryPause)
	}
}

func needsReading(tid int, state seccompState) bool {
	return state.mode == filterMode && !hasOwnFilters(tid, state)
}

// checkFilters returns a confinedError unless the thread can be traced. If its filters need reading, it must be stopped.
func (t *tracee) checkFilters() error {
	state := seccompOf(t.tid)
	switch {
	case state.mode == strictMode:
		return errStrict
	case state.mode != filterMode:
		return nil
	case !needsReading(t.tid, state):
		return checkOwnFilters(t.options)
	}
	filters, err := t.readFilters()
	if err != nil {
		return err
	}
	return checkCalls(t.options, func(call systemCall) bool {
		return !slices.ContainsFunc(filters, func(filter []unix.SockFilter) bool { return !permits(filter, call) })
	})
}

func checkCalls(inUse options, isPermitted func(systemCall) bool) error {
	const mostNamed = 4
	var names []string
	for _, call := range inUse.calls() {
		if !slices.Contains(names, call.name) && !isPermitted(call) {
			names = append(names, call.name)
		}
	}
	if len(names) == 0 {
		return nil
	}
	list := strings.Join(names[:min(len(names), mostNamed)], ", ")
	if len(names) > mostNamed {
		list += fmt.Sprintf(" and %d more", len(names)-mostNamed)
	}
	return &confinedError{"its seccomp filter forbids system calls that tracing needs: " + list}
}

func (t *tracee) readFilters() (filters [][]unix.SockFilter, err error) {
	for {
		filter := make([]unix.SockFilter, unix.BPF_MAXINSNS)
		length, _, errno := unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_SECCOMP_GET_FILTER, uintptr(t.tid), uintptr(len(filters)),
			uintptr(unsafe.Pointer(&filter[0])), 0, 0)
		switch errno {
		case 0:
			filters = append(filters, filter[:length])
		case unix.ENOENT:
			return filters, nil
		case unix.ESRCH:
			return nil, errno
		default:
			return nil, errUnreadable
		}
	}
}
