package waits

import (
	"errors"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
)

// events are the kernel's side of a Watcher. Events that new threads inherit can only have a ring for each processor.
type events struct {
	rings  []*ring
	others []int // descriptors of the events without a ring of their own
}

func failure(code uint32, err error) trace.WaitStatus {
	number, _ := errors.AsType[syscall.Errno](err)
	return trace.WaitStatus{Code: code, Error: number}
}

var noted = trace.WaitStatus{Code: wire.WaitsNoted}

// openRings opens an event of the calling thread on each processor. They stay off in this process.
func (e *events) openRings(bits uint64) trace.WaitStatus {
	if wouldBeKilled() {
		return trace.WaitStatus{Code: wire.WaitsForbidden}
	}
	isOnline := onlineProcessors()
	for size := ringSize(max(len(isOnline), runtime.NumCPU())); ; size /= 2 {
		status := e.openRingsOfSize(size, isOnline, bits)
		if status.Code != wire.WaitsNoMemory || size == smallestRing {
			return status
		}
		e.close() // other recordings have taken some of the user's locked memory
	}
}

func (e *events) openRingsOfSize(size int, isOnline []bool, bits uint64) trace.WaitStatus {
	for cpu := 0; isOnline == nil || cpu < len(isOnline); cpu++ {
		if isOnline != nil && !isOnline[cpu] {
			continue
		}
		descriptor, err := openEvent(0, cpu, size, bits|unix.PerfBitDisabled)
		if isPastLast := isOnline == nil && cpu > 0 && errors.Is(err, unix.EINVAL); isPastLast {
			break
		} else if err != nil {
			return failure(wire.WaitsRefused, err)
		}
		r := &ring{cpu: cpu, descriptor: descriptor}
		e.rings = append(e.rings, r)
		if err := r.mapMemory(size); err != nil {
			return failure(wire.WaitsNoMemory, err)
		}
	}
	return noted
}

// keepOriginals adds an event that children do not inherit. If a child had copies of all, the kernel could swap them with this
// thread's own to save time. That child's exec would then use up the switch that turns them on, and later children get none.
func (e *events) keepOriginals() trace.WaitStatus {
	descriptor, err := openEvent(0, e.rings[0].cpu, smallestRing, unix.PerfBitDisabled)
	if err != nil {
		return failure(wire.WaitsRefused, err)
	}
	e.others = append(e.others, descriptor)
	return noted
}

// onlineProcessors reads a list such as "0-3,6". Without /sys it returns nil.
func onlineProcessors() (isOnline []bool) {
	list, _ := os.ReadFile("/sys/devices/system/cpu/online")
	for part := range strings.SplitSeq(strings.TrimSpace(string(list)), ",") {
		from, to, _ := strings.Cut(part, "-")
		first, err := strconv.Atoi(from)
		if err != nil {
			return nil
		}
		last, _ := strconv.Atoi(to)
		for len(isOnline) <= max(first, last) {
			isOnline = append(isOnline, len(isOnline) >= first)
		}
	}
	return isOnline
}

// openThreads watches a running process, and returns the state in which it found each thread. One that starts
// meanwhile may have inherited none of the events or only some, so it gets its own, and may be reported twice.
func (e *events) openThreads(pid int) (found []change, status trace.WaitStatus) {
	const rounds = 8 // a process may start threads without end
	isOpen := map[int]bool{}
	for round, before := 0, -1; round < rounds && len(isOpen) > before; round++ {
		before = len(isOpen)
		for _, tid := range proc.Threads(pid) {
			if isOpen[tid] {
				continue
			}
			isOpen[tid] = true
			if err := e.openThread(tid); errors.Is(err, unix.ESRCH) {
				continue
			} else if err != nil {
				return nil, failure(wire.WaitsRefused, err)
			}
			c := change{time: kernelTime(), pid: int32(pid), tid: int32(tid), kind: foundBlocked}
			if strings.HasPrefix(proc.Status(tid, "State"), "R") {
				c.kind = foundRunnable
			}
			found = append(found, c)
		}
	}
	return found, noted
}

func (e *events) openThread(tid int) error {
	for _, r := range e.rings {
		descriptor, err := openEvent(tid, r.cpu, len(r.data), unix.PerfBitInherit)
		if err != nil {
			return err
		}
		e.others = append(e.others, descriptor)
		if err := unix.IoctlSetInt(descriptor, unix.PERF_EVENT_IOC_SET_OUTPUT, r.descriptor); err != nil {
			return err
		}
	}
	return nil
}

func (e *events) close() {
	for _, descriptor := range e.others {
		_ = unix.Close(descriptor)
	}
	for _, r := range e.rings {
		r.close()
	}
	*e = events{}
}

// wouldBeKilled reports whether a seccomp filter punishes perf_event_open with a signal, as systemd's do by default.
// A process cannot read its own filters, so a child tries the call.
func wouldBeKilled() bool {
	if mode := proc.Status(os.Getpid(), "Seccomp"); mode == "0" {
		return false
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	all, before := unix.Sigset_t{Val: [16]uint64{^uint64(0)}}, unix.Sigset_t{}
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &all, &before) // the child must not run Go's handlers
	child, failed := forkAndTry()
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
	if failed != 0 {
		return false
	}
	var status unix.WaitStatus
	for {
		if _, err := unix.Wait4(int(child), &status, 0, nil); !errors.Is(err, unix.EINTR) {
			return status.Signaled()
		}
	}
}

// forkAndTry makes a child that has no Go runtime, and so does nothing but system calls.
//
//go:nosplit
//go:norace
func forkAndTry() (child uintptr, failed syscall.Errno) {
	child, _, failed = syscall.RawSyscall(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0)
	if child == 0 && failed == 0 {
		_, _, _ = syscall.RawSyscall(unix.SYS_PRCTL, unix.PR_SET_DUMPABLE, 0, 0) // or its death leaves a core file
		_, _, _ = syscall.RawSyscall(unix.SYS_PERF_EVENT_OPEN, 0, 0, 0)
		_, _, _ = syscall.RawSyscall(unix.SYS_EXIT_GROUP, 0, 0, 0)
	}
	return child, failed
}
