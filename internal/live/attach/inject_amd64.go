package attach

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

const redZone = 128

// layOutCall puts the settings below the frame. The stub runs on a stack of its own, and blocks signals before any handler
// could overwrite them.
func layOutCall(saved unix.PtraceRegs, _ blockedCall, inject, request uint64, settings []byte) injection {
	frame, regs := returnFrame(saved), saved
	regs.Rip, regs.Orig_rax = inject, noSyscall
	regs.Rsp -= redZone + uint64(len(frame))
	regs.Rdi, regs.Rsi = request, regs.Rsp-uint64(len(settings))
	return injection{regs, append(settings, frame...), regs.Rsi, regs.Rsi}
}

// saveVectors has nothing to do, since neither the runtime nor a system call changes them.
func (*tracee) saveVectors() (restore func() error) { return func() error { return nil } }

// injectedResult reports whether cwrap_inject is at the system call that restores the signal mask, and has its result.
func injectedResult(regs, injected *unix.PtraceRegs) (result int64, restoresMask bool) {
	return int64(regs.R8), regs.Orig_rax == unix.SYS_RT_SIGPROCMASK && regs.Rsp == injected.Rsp && regs.Rdx == 0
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
