package attach

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// In most containers every process has the same seccomp filter, cwrap too, and none may read it. What it permits
// is found by trying the calls in a child that is there to be killed.

// hasOwnFilters reports whether a thread has the filters that cwrap has. Filters are inherited and never removed,
// so that holds if neither has more than the ancestor that they share, or than their container's first process.
func hasOwnFilters(tid int, state seccompState) bool {
	if state.filters == "" || state != seccompOf(os.Getpid()) {
		return false
	}
	ancestors := map[int]bool{}
	for pid := os.Getpid(); pid > 0; pid = parentOf(pid) {
		ancestors[pid] = true
	}
	for pid := parentOf(tid); pid > 0; pid = parentOf(pid) {
		if ancestors[pid] {
			return seccompOf(pid) == state
		}
	}
	return seccompOf(1) == state
}

func parentOf(pid int) int {
	parent, _ := strconv.Atoi(proc.Status(pid, "PPid"))
	return parent
}

// verdicts holds the result of tryOwnFilters for each set of options.
var verdicts sync.Map

func checkOwnFilters(inUse options) error {
	verdict, _ := verdicts.LoadOrStore(inUse, sync.OnceValue(func() error { return tryOwnFilters(inUse) }))
	return verdict.(func() error)()
}

func tryOwnFilters(inUse options) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var failure error
	var child *probe
	verdict := checkCalls(inUse, func(call systemCall) bool {
		if child == nil && failure == nil {
			child, failure = startProbe()
		}
		if failure == nil && !child.survives(call) {
			child.end()
			child = nil
			return false
		}
		return true
	})
	if child != nil {
		child.end()
	}
	if failure != nil {
		return &confinedError{fmt.Sprintf("it has cwrap's own seccomp filter, which cannot be tried out: %v", failure)}
	}
	return verdict
}

// probe is a child that is stopped before its first instruction, which has been made a system call.
type probe struct {
	pid   int
	start unix.PtraceRegs
}

func startProbe() (*probe, error) {
	// It has no descriptors, so calls on descriptor 0 do nothing.
	closed := ^uintptr(0)
	pid, err := syscall.ForkExec("/proc/self/exe", []string{"cwrap"},
		&syscall.ProcAttr{Files: []uintptr{closed, closed, closed}, Sys: &syscall.SysProcAttr{Ptrace: true, Pdeathsig: syscall.SIGKILL}})
	if err != nil {
		return nil, err
	}
	p := &probe{pid: pid}
	p.awaitTrap()
	err = errors.Join(unix.PtraceGetRegs(pid, &p.start), unix.Prlimit(pid, unix.RLIMIT_CORE, &unix.Rlimit{}, nil))
	if err == nil {
		_, err = unix.PtracePokeText(pid, uintptr(p.start.PC()), []byte(syscallCode))
	}
	if err != nil {
		p.end()
		return nil, err
	}
	return p, nil
}

// survives makes the call with 0 for each unknown argument, with which none of the runtime's calls blocks or acts.
// If the filter only fails the call, the runtime reports that.
func (p *probe) survives(call systemCall) bool {
	if call.number == unix.SYS_RT_SIGRETURN { // it cannot be tried, but cwrap itself lives by it
		return true
	}
	regs := syscallRegisters(p.start, call)
	if unix.PtraceSetRegs(p.pid, &regs) != nil || unix.PtraceSingleStep(p.pid) != nil || !p.awaitTrap() {
		return false
	}
	const pendingSIGSYS = 1 << (unix.SIGSYS - 1)
	pending, _ := strconv.ParseUint(proc.Status(p.pid, "SigPnd"), 16, 64)
	return pending&pendingSIGSYS == 0
}

// awaitTrap leaves a dead child for end to collect, so that its pid cannot pass to another process before that.
func (p *probe) awaitTrap() bool {
	for {
		child, err := awaitChild(p.pid)
		if err != nil || child.code != childTrapped || unix.Signal(child.status) == unix.SIGSYS {
			return false
		}
		// Any other signal, such as the terminal's SIGWINCH, came before the step.
		if unix.Signal(child.status) == unix.SIGTRAP || unix.PtraceSingleStep(p.pid) != nil {
			return true
		}
	}
}

func (p *probe) end() {
	_ = unix.Kill(p.pid, unix.SIGKILL)
	for {
		var status unix.WaitStatus
		if _, err := unix.Wait4(p.pid, &status, 0, nil); !errors.Is(err, unix.EINTR) && !status.Stopped() {
			return
		}
	}
}
