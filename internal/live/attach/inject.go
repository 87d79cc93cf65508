package attach

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// The injection must leave the program sound if cwrap is killed between any two steps. So there are just two
// changes to the thread, each one atomic: it is sent to the runtime's cwrap_inject with all that it needs to get
// back by itself on its stack, and it gets its own registers back. No step traps, and no signal is taken from it.

var (
	errRetry           = errors.New("it is too busy to answer; try again")
	errBlocked         = errors.New("all its threads are blocked in transfers that attaching would cut short; try again later")
	errGone            = errors.New("it has ended")
	errNotInstrumented = errors.New("not instrumented")
)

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
	if err := t.learnRestart(&saved); err != nil {
		return 0, err
	}
	injected, err := t.prepare(&saved, request, settings)
	if err != nil {
		return 0, err
	}
	restoreVectors := t.saveVectors()
	if err := t.setRegisters(&injected); err != nil {
		return 0, err
	}
	result, err = t.awaitReturn(&injected)
	if err != nil && !errors.Is(err, errRetry) {
		return 0, err
	}
	return result, errors.Join(err, restoreVectors(), t.setRegisters(&saved))
}

// injection is a call of cwrap_inject.
type injection struct {
	registers unix.PtraceRegs
	stack     []byte // the settings and the return frame
	stackAt   uint64
	lowest    uint64 // address on the stack that it uses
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
	saved.SetPC(t.resumeAddress(memory, saved))
	call := layOutCall(*saved, t.interruptedCall(saved), modules[0].Control, request, text)
	sp := stackPointer(saved)
	isStackWithRoom := func(r region) bool {
		isStack := r.Start < sp && sp <= r.End && r.Permissions[1] == 'w'
		return isStack && (r.Label == "[stack]" || r.Start <= call.lowest) // the main stack grows as needed
	}
	if !slices.ContainsFunc(regions, isStackWithRoom) {
		return injected, errRetry
	}
	_, err = memory.WriteAt(call.stack, int64(call.stackAt))
	return call.registers, err
}

func encodeSettings(settings []string, modules []module) []byte {
	var addresses []string
	for _, m := range modules {
		addresses = append(addresses, fmt.Sprintf("%x", m.Address))
	}
	all := append(slices.Clone(settings), "CWRAP_MODULES="+strings.Join(addresses, ","))
	return []byte(strings.Join(all, "\x00") + "\x00\x00")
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
		result, restoresMask := injectedResult(&regs, injected)
		switch {
		case t.signal != 0 && !blocked:
			return 0, errRetry // the program must see it interrupt its own code
		case stop != syscallStop:
		case blocked && restoresMask:
			return result, t.stopAgain()
		default:
			blocked = true
		}
	}
}
