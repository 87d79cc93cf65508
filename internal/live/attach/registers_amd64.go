package attach

import (
	"golang.org/x/sys/unix"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
)

var processor = &cpu.AMD64

const (
	syscallCode = "\x0f\x05"
	syscallSize = uint64(len(syscallCode))
)

func stackPointer(regs *unix.PtraceRegs) uint64 { return regs.Rsp }

func registersOf(r *unix.PtraceRegs) (registers debuginfo.Registers) {
	for number, value := range []uint64{r.Rax, r.Rdx, r.Rcx, r.Rbx, r.Rsi, r.Rdi, r.Rbp, r.Rsp, r.R8, r.R9, r.R10, r.R11, r.R12, r.R13, r.R14, r.R15, r.Rip} {
		registers.Set(cpu.Register(number), value)
	}
	return registers
}

// threadLocalData returns the part of that which is nearest to the thread pointer.
func (*tracee) threadLocalData(regs *unix.PtraceRegs) (from, to uint64) {
	return regs.Fs_base - 16<<10, regs.Fs_base + 4<<10
}

// syscallRegisters returns those with which syscallCode makes a call.
func syscallRegisters(regs unix.PtraceRegs, call systemCall) unix.PtraceRegs {
	regs.Rax, regs.Orig_rax = uint64(call.number), noSyscall
	for i, register := range []*uint64{&regs.Rdi, &regs.Rsi, &regs.Rdx, &regs.R10, &regs.R8, &regs.R9} {
		*register = call.args[i]
	}
	return regs
}
