package attach

import "golang.org/x/sys/unix"

// Here the registers of a stopped thread tell its system call, and how the kernel is going to restart it.

// The results of a system call that the kernel is going to restart. Programs never see them.
const (
	restartSys       = -512
	restartNoIntr    = -513
	restartNoHandler = -514
	restartBlock     = -516
)

const noSyscall = ^uint64(0)

func (*tracee) interruptedCall(regs *unix.PtraceRegs) blockedCall {
	return blockedCall{number: int(int64(regs.Orig_rax)), args: [6]uint64{regs.Rdi, regs.Rsi, regs.Rdx, regs.R10, regs.R8, regs.R9}}
}

// undoInterruption deals with the calls, such as epoll_wait, that fail with EINTR at any stop. Marked like this,
// they are restarted, unless a signal handler runs first.
func (t *tracee) undoInterruption(regs *unix.PtraceRegs, _ blockedCall) error {
	if int64(regs.Orig_rax) < 0 || regs.Orig_rax == unix.SYS_CLOSE || int64(regs.Rax) != -int64(unix.EINTR) {
		return nil
	}
	restart := int64(restartNoHandler)
	regs.Rax = uint64(restart)
	return t.setRegisters(regs)
}

// So these have nothing to do.
func (*tracee) watchCall() blockedCall              { return blockedCall{} }
func (*tracee) learnRestart(*unix.PtraceRegs) error { return nil }
func (*tracee) reenterCall() error                  { return nil }

// stoppedAfter returns the system call that a thread of a stopped process has just made.
func (*Target) stoppedAfter(tid int) blockedCall {
	call, _ := blockedIn(tid)
	return call
}
