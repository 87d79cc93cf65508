package attach

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// returnFrame is what runtime/c/arch/aarch64/entry/inject.S finds on the stack.
type returnFrame struct {
	SignalMask uint64 // filled in by the stub
	GoesOnWith uint64 // the system call that the thread is at, or -1
	Registers  unix.PtraceRegs
}

// largestSignalFrame is the most that the stub needs below that.
const largestSignalFrame = 12 << 10

func layOutCall(saved unix.PtraceRegs, call blockedCall, inject, request uint64, settings []byte) injection {
	const stackAlignment, branchType = 16, 3 << 10
	frame, _ := binary.Append(nil, binary.LittleEndian, returnFrame{GoesOnWith: uint64(call.number), Registers: saved}) // it has a fixed size
	regs := saved
	regs.Pc, regs.Pstate = inject, regs.Pstate&^branchType
	regs.Sp = (regs.Sp - uint64(len(frame)+len(settings))) &^ (stackAlignment - 1)
	regs.Regs[0], regs.Regs[1] = request, regs.Sp+uint64(len(frame))
	return injection{regs, append(frame, settings...), regs.Sp, regs.Sp - largestSignalFrame}
}

// injectedResult reports whether cwrap_inject is at the system call that restores the signal mask, and has its result.
func injectedResult(regs, injected *unix.PtraceRegs) (result int64, restoresMask bool) {
	return int64(regs.Regs[4]), regs.Regs[syscallNumber] == unix.SYS_RT_SIGPROCMASK && regs.Regs[1] == injected.Sp && regs.Regs[2] == 0
}

// saveVectors keeps SVE's registers, which any system call cuts down to NEON's. A processor may lack either set.
func (t *tracee) saveVectors() (restore func() error) {
	const (
		largestState = 16 << 10
		flagsOffset  = 12 // in struct user_sve_header
		isInUse      = 1
	)
	for _, set := range []int{unix.NT_ARM_SSVE, unix.NT_ARM_SVE} {
		state := make([]byte, largestState)
		if size, err := t.registerSet(unix.PTRACE_GETREGSET, set, state); err == nil && state[flagsOffset]&isInUse != 0 {
			return func() error {
				t.beforeStep()
				_, err := t.registerSet(unix.PTRACE_SETREGSET, set, state[:size])
				return err
			}
		}
	}
	return func() error { return nil }
}
