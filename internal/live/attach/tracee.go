package attach

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

const syscallStop = unix.SIGTRAP | 0x80

// tracee is a thread under ptrace. All calls for it must come from one thread of cwrap.
type tracee struct {
	tid      int
	options  options
	signal   unix.Signal // on its way to the thread, to be passed on when it resumes
	wasMoved bool        // its registers have been changed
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
	before := t.watchCall()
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
	if err := t.undoInterruption(&saved, before); err != nil {
		return err
	}
	if err = use(saved); t.wasMoved && (err == nil || errors.Is(err, errRetry)) {
		err = errors.Join(err, t.reenterCall())
	}
	return err
}

// stopAgain lets a thread go on from a system call stop to where the kernel is about to deal with signals and restarts.
func (t *tracee) stopAgain() error {
	if err := t.ptrace(unix.PTRACE_INTERRUPT, 0); err != nil {
		return err
	}
	_, err := t.resume(unix.PTRACE_CONT)
	return err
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
	t.wasMoved = true
	return unix.PtraceSetRegs(t.tid, regs)
}

func (t *tracee) ptrace(request int, data uintptr) error {
	t.beforeStep()
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(t.tid), 0, data, 0, 0); errno != 0 {
		return errno
	}
	return nil
}
