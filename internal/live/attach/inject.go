package attach

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// The injection must leave the program sound if cwrap is killed between any two steps. So there are just two
// changes to the thread, each one atomic: it is sent to the runtime's cwrap_inject with all that it needs to get
// back by itself on its stack, and it gets its own registers back. No step traps, and no signal is taken from it.

// The results of a system call that the kernel is going to restart. Programs never see them.
const (
	restartSys       = -512
	restartNoIntr    = -513
	restartNoHandler = -514
	restartBlock     = -516
)

const (
	redZone     = 128
	syscallSize = 2
	syscallStop = unix.SIGTRAP | 0x80
	noSyscall   = ^uint64(0)
)

var (
	errRetry           = errors.New("it is too busy to answer; try again")
	errBlocked         = errors.New("all its threads are blocked in transfers that attaching would cut short; try again later")
	errGone            = errors.New("it has ended")
	errNotInstrumented = errors.New("not instrumented")
)

// tracee is a thread under ptrace. All calls for it must come from one thread of cwrap.
type tracee struct {
	tid     int
	options options
	signal  unix.Signal // on its way to the thread, to be passed on when it resumes
	// beforeStep lets tests stand in for a kill between two steps.
	beforeStep func()
}

// whileStopped stops the thread, calls use with its registers, and lets it go on.
func (t *tracee) whileStopped(use func(unix.PtraceRegs) error) (err error) {
	if err := t.ptrace(unix.PTRACE_SEIZE, unix.PTRACE_O_TRACESYSGOOD); err != nil {
		return err
	}
	defer func() {
		if detaching := t.ptrace(unix.PTRACE_DETACH, uintptr(t.signal)); err == nil && !errors.Is(detaching, unix.ESRCH) {
			err = detaching
		}
	}()
	if err := t.ptrace(unix.PTRACE_INTERRUPT, 0); err != nil {
		return err
	}
	if _, err := t.wait(); err != nil {
		return err
	}
	if t.signal != 0 {
		return errRetry
	}
	var saved unix.PtraceRegs
	if err := unix.PtraceGetRegs(t.tid, &saved); err != nil {
		return err
	}
	if undoInterruption(&saved) {
		if err := t.setRegisters(&saved); err != nil {
			return err
		}
	}
	return use(saved)
}

// call runs cwrap_control on the thread, and returns its result.
func (t *tracee) call(request uint64, settings []string) (result int64, err error) {
	err = t.whileStopped(func(saved unix.PtraceRegs) (err error) {
		if err = t.checkFilters(); err == nil {
			result, err = t.inject(saved, request, settings)
		}
		return err
	})
	return result, err
}

func (t *tracee) inject(saved unix.PtraceRegs, request uint64, settings []string) (result int64, err error) {
	injected, err := t.prepare(&saved, request, settings)
	if err != nil {
		return 0, err
	}
	if err := t.setRegisters(&injected); err != nil {
		return 0, err
	}
	result, err = t.awaitReturn(&injected)
	if err != nil && !errors.Is(err, errRetry) {
		return 0, err
	}
	return result, errors.Join(err, t.setRegisters(&saved))
}

// undoInterruption deals with the calls, such as epoll_wait, that fail with EINTR at any stop. Marked like this,
// they are restarted, unless a signal handler runs first. It reports whether it changed the registers.
func undoInterruption(regs *unix.PtraceRegs) bool {
	if int64(regs.Orig_rax) < 0 || regs.Orig_rax == unix.SYS_CLOSE || int64(regs.Rax) != -int64(unix.EINTR) {
		return false
	}
	restart := int64(restartNoHandler)
	regs.Rax = uint64(restart)
	return true
}

// prepare writes the settings and the return frame below the thread's red zone, and returns the registers for the call.
// It corrects the saved registers to those with which the thread must go on.
func (t *tracee) prepare(saved *unix.PtraceRegs, request uint64, settings []string) (injected unix.PtraceRegs, err error) {
	memory, err := os.OpenFile(proc.Path(t.tid, "mem"), os.O_RDWR, 0)
	if err != nil {
		return injected, err
	}
	defer func() { err = errors.Join(err, memory.Close()) }()
	regions, err := readRegions(t.tid)
	if err != nil {
		return injected, err
	}
	modules, err := findModules(memory, regions)
	if err != nil {
		return injected, err
	}
	if len(modules) == 0 {
		return injected, errNotInstrumented
	}
	text := encodeSettings(settings, modules)
	saved.Rip = t.resumeAddress(memory, saved)
	frame := returnFrame(*saved)
	injected = *saved
	injected.Rip, injected.Orig_rax = modules[0].Control, noSyscall
	injected.Rsp = saved.Rsp - redZone - uint64(len(frame))
	injected.Rdi, injected.Rsi = request, injected.Rsp-uint64(len(text))
	// The stub runs on a stack of its own, and blocks signals before any handler could overwrite the text.
	isStackWithRoom := func(r region) bool {
		isStack := r.Start < saved.Rsp && saved.Rsp <= r.End && r.Permissions[1] == 'w'
		return isStack && (r.Label == "[stack]" || r.Start <= injected.Rsi) // the main stack grows as needed
	}
	if !slices.ContainsFunc(regions, isStackWithRoom) {
		return injected, errRetry
	}
	_, err = memory.WriteAt(append(text, frame...), int64(injected.Rsi))
	return injected, err
}

func encodeSettings(settings []string, modules []module) []byte {
	var addresses []string
	for _, m := range modules {
		addresses = append(addresses, fmt.Sprintf("%x", m.Address))
	}
	all := append(slices.Clone(settings), "CWRAP_MODULES="+strings.Join(addresses, ","))
	return []byte(strings.Join(all, "\x00") + "\x00\x00")
}

// returnFrame returns the frame that runtime/c/arch/x86_64/entry/inject.S pops. It restarts a system call as the kernel would have.
func returnFrame(r unix.PtraceRegs) []byte {
	if int64(r.Orig_rax) >= 0 {
		switch int64(r.Rax) {
		case restartSys, restartNoIntr, restartNoHandler:
			r.Rax, r.Rip = r.Orig_rax, r.Rip-syscallSize
		case restartBlock:
			r.Rax, r.Rip = unix.SYS_RESTART_SYSCALL, r.Rip-syscallSize
		}
	}
	const signalMask = 0 // filled in by the stub
	var frame []byte
	for _, word := range []uint64{
		signalMask, r.Rax, r.Rbx, r.Rcx, r.Rdx, r.Rsi, r.Rdi, r.Rbp, r.R8, r.R9, r.R10, r.R11, r.R12, r.R13, r.R14, r.R15, r.Eflags, r.Rip,
	} {
		frame = binary.LittleEndian.AppendUint64(frame, word)
	}
	return frame
}

// awaitReturn follows the thread from one system call to the next, up to the one that restores its signal mask.
// It leaves it stopped after that, where the kernel is about to deal with signals and restarts.
func (t *tracee) awaitReturn(injected *unix.PtraceRegs) (result int64, err error) {
	for blocked := false; ; {
		stop, err := t.resume(unix.PTRACE_SYSCALL)
		if err != nil {
			return 0, err
		}
		var regs unix.PtraceRegs
		if err := unix.PtraceGetRegs(t.tid, &regs); err != nil {
			return 0, err
		}
		restoresMask := regs.Orig_rax == unix.SYS_RT_SIGPROCMASK && regs.Rsp == injected.Rsp && regs.Rdx == 0
		switch {
		case t.signal != 0 && !blocked:
			return 0, errRetry // the program must see it interrupt its own code
		case stop != syscallStop:
		case blocked && restoresMask:
			if err := t.ptrace(unix.PTRACE_INTERRUPT, 0); err != nil {
				return 0, err
			}
			_, err := t.resume(unix.PTRACE_CONT)
			return int64(regs.R8), err
		default:
			blocked = true
		}
	}
}

func (t *tracee) resume(how int) (stop unix.Signal, err error) {
	if err := t.ptrace(how, uintptr(t.signal)); err != nil {
		return 0, err
	}
	return t.wait()
}

// childStatus is the part of siginfo_t that waitid fills in.
type childStatus struct {
	_, _, code, _ int32
	_, _, status  int32
}

const childTrapped = 4

func awaitChild(tid int) (_ childStatus, err error) {
	var info unix.Siginfo
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Waitid(unix.P_PID, tid, &info, unix.WSTOPPED|unix.WEXITED|unix.WALL|unix.WNOWAIT, nil)
	}
	return *(*childStatus)(unsafe.Pointer(&info)), err
}

// wait waits for the next stop. It does not consume the stop: if cwrap dies, the kernel then still
// delivers the signal that caused it.
func (t *tracee) wait() (stop unix.Signal, err error) {
	t.signal = 0
	child, err := awaitChild(t.tid)
	if err != nil || child.code != childTrapped {
		_, _ = unix.Wait4(t.tid, nil, unix.WALL|unix.WNOHANG, nil) // hands the dead thread to its parent
		return 0, unix.ESRCH
	}
	stop = unix.Signal(child.status & 0xff)
	if isEvent := child.status>>8 != 0; !isEvent && stop != syscallStop {
		t.signal = stop
	}
	return stop, nil
}

func (t *tracee) setRegisters(regs *unix.PtraceRegs) error {
	t.beforeStep()
	return unix.PtraceSetRegs(t.tid, regs)
}

func (t *tracee) ptrace(request int, data uintptr) error {
	t.beforeStep()
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(t.tid), 0, data, 0, 0); errno != 0 {
		return errno
	}
	return nil
}
