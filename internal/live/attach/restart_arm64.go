package attach

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"slices"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// Here the kernel has moved an interrupted thread back to its svc before it stops, and keeps to itself how the call
// ended. It forgets that as soon as the thread goes elsewhere. So it is asked before, and the call is entered again after.

// interruptedCall cannot tell it from a call that is about to begin, which comes to the same.
func (t *tracee) interruptedCall(regs *unix.PtraceRegs) blockedCall {
	if !t.isSyscallAt(regs.Pc) {
		return blockedCall{number: -1}
	}
	return blockedCall{number: int(regs.Regs[syscallNumber]), args: [6]uint64(regs.Regs[:6])}
}

func (t *tracee) isSyscallAt(address uint64) bool {
	var code [syscallSize]byte
	_, err := unix.PtracePeekText(t.tid, uintptr(address), code[:])
	return err == nil && string(code[:]) == syscallCode
}

// watchCall comes before the thread is stopped.
func (t *tracee) watchCall() blockedCall {
	call, _ := blockedIn(t.tid)
	return call
}

// undoInterruption restarts the calls, such as epoll_wait, that fail with EINTR at any stop. A thread looks the same when
// it has just come back from a signal handler, unless it has been seen in the call.
func (t *tracee) undoInterruption(regs *unix.PtraceRegs, before blockedCall) error {
	number := int(regs.Regs[syscallNumber])
	if int64(regs.Regs[0]) != -int64(unix.EINTR) || number == unix.SYS_CLOSE || !t.isSyscallAt(regs.Pc-syscallSize) {
		return nil
	}
	call, err := t.lastCall(number)
	if err != nil {
		return err
	}
	isArgumentLost := call.args[0] == regs.Regs[0]
	if isArgumentLost {
		call.args[0] = before.args[0]
	}
	if call != before && (isArgumentLost || t.hasLeftHandler(regs)) {
		return nil
	}
	regs.Regs[0], regs.Pc = call.args[0], regs.Pc-syscallSize
	return t.setRegisters(regs)
}

// hasLeftHandler looks below the stack pointer for the rest of a signal frame with these registers.
func (t *tracee) hasLeftHandler(regs *unix.PtraceRegs) bool {
	const piece, deepest = 4 << 10, 16 << 10
	memory, err := os.Open(proc.Path(t.tid, "mem"))
	if err != nil {
		return true
	}
	defer func() { _ = memory.Close() }()
	stack := make([]byte, deepest)
	from := len(stack)
	for ; from > 0; from -= piece {
		if _, err := memory.ReadAt(stack[from-piece:from], int64(regs.Sp)-deepest+int64(from-piece)); err != nil {
			break
		}
	}
	saved, _ := binary.Append(nil, binary.LittleEndian, append(regs.Regs[:], regs.Sp, regs.Pc)) // they have a fixed size
	return bytes.Contains(stack[from:], saved)
}

// lastCall gets the first argument, which the result has replaced. /proc shows it while the thread counts as in a call,
// but recent kernels then overwrite it with the result as well.
func (t *tracee) lastCall(number int) (blockedCall, error) {
	if err := t.setCallNumber(number); err != nil {
		return blockedCall{}, err
	}
	call, _ := blockedIn(t.tid)
	err := t.setCallNumber(-1)
	if err == nil && call.number != number {
		err = errors.New("/proc does not tell its system call")
	}
	return call, err
}

func (t *tracee) setCallNumber(number int) error {
	t.beforeStep()
	_, err := t.registerSet(unix.PTRACE_SETREGSET, unix.NT_ARM_SYSTEM_CALL, binary.LittleEndian.AppendUint32(nil, uint32(number)))
	return err
}

// signalsIn returns a set of a thread's status, which has bit n-1 for signal n.
func signalsIn(status proc.StatusText, field string) uint64 {
	set, _ := strconv.ParseUint(status.Field(field), 16, 64)
	return set
}

// learnRestart lets the kernel restart a wait that may have a timeout, and interrupts that at once. The registers then
// name restart_syscall if the time that is left is kept in the kernel.
func (t *tracee) learnRestart(regs *unix.PtraceRegs) error {
	switch t.interruptedCall(regs).number {
	case unix.SYS_NANOSLEEP, unix.SYS_CLOCK_NANOSLEEP, unix.SYS_FUTEX:
	default:
		return nil
	}
	stop, err := t.resume(unix.PTRACE_SYSCALL)
	if err == nil && stop == syscallStop {
		err = t.stopAgain()
	}
	if err != nil {
		return err
	} else if stop != syscallStop || t.signal != 0 {
		return errRetry
	}
	return unix.PtraceGetRegs(t.tid, regs)
}

// alwaysRestarted are the waits that can be entered just in case. Detaching interrupts a call as a stop does.
var alwaysRestarted = []uint64{
	unix.SYS_NANOSLEEP, unix.SYS_CLOCK_NANOSLEEP, unix.SYS_FUTEX, unix.SYS_RESTART_SYSCALL, unix.SYS_PPOLL, unix.SYS_PSELECT6,
	unix.SYS_RT_SIGSUSPEND, unix.SYS_WAIT4, unix.SYS_WAITID,
}

// reenterCall takes a thread that is at its svc into the call. A signal that has come meanwhile is held back until then,
// since its handler would otherwise run before the call, and not interrupt it.
func (t *tracee) reenterCall() (err error) {
	var regs unix.PtraceRegs
	if err := unix.PtraceGetRegs(t.tid, &regs); err != nil || !t.isSyscallAt(regs.Pc) {
		return err
	}
	status := proc.ReadStatus(t.tid)
	caught := signalsIn(status, "SigCgt")
	pending := (signalsIn(status, "SigPnd") | signalsIn(status, "ShdPnd")) &^ signalsIn(status, "SigBlk")
	if t.signal == 0 && pending&caught == 0 && !slices.Contains(alwaysRestarted, regs.Regs[syscallNumber]) {
		return nil
	}
	var own, held uint64
	for stop := unix.Signal(0); stop != syscallStop && err == nil; {
		if t.signal != 0 {
			bit := uint64(1) << (t.signal - 1)
			if caught&bit == 0 {
				break // it ends the process, stops it or is ignored
			}
			if held == 0 {
				err = t.signalMask(unix.PTRACE_GETSIGMASK, &own)
			}
			held |= own | bit
			err = errors.Join(err, t.signalMask(unix.PTRACE_SETSIGMASK, &held))
		}
		if err == nil {
			stop, err = t.resume(unix.PTRACE_SYSCALL) // the kernel queues a blocked signal again
		}
	}
	if held != 0 {
		err = errors.Join(err, t.signalMask(unix.PTRACE_SETSIGMASK, &own))
	}
	return err
}

func (t *tracee) signalMask(request int, mask *uint64) error {
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(t.tid), unsafe.Sizeof(*mask), uintptr(unsafe.Pointer(mask)), 0, 0); errno != 0 {
		return errno
	}
	return nil
}

// stoppedAfter returns the system call that a thread of a stopped process has just made, but for its first argument.
func (t *Target) stoppedAfter(tid int) blockedCall {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	call, thread := blockedCall{number: -1}, t.thread(tid)
	_ = thread.whileStopped(func(regs unix.PtraceRegs) error { // if that fails, it is asked again
		regs.Pc -= syscallSize
		call = thread.interruptedCall(&regs)
		return nil
	})
	return call
}
