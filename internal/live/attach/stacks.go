package attach

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/opencalls"
	"cwrap/internal/format/wire"
	"cwrap/internal/live/proc"
)

// A blocked thread is read where it lies: the kernel tells its stack pointer and program counter, and how often it has run.
// A running one soon blocks at its first event. Only the others are stopped, and only if that does them no harm.

const (
	// graceToBlock is how long a running thread gets to reach an event, before it is stopped.
	graceToBlock = 2 * time.Millisecond
	// patienceWithThreads bounds the further attempts at threads that were not at rest.
	patienceWithThreads = 250 * time.Millisecond
)

// threadStack is a thread with its open calls.
type threadStack struct {
	opencalls.Stack
	tid, innerTID int
	name          string
	note          string // about the innermost call
	isRead        bool
	mustNotStop   bool // it was seen in a system call that a stop would disturb
}

// readStacks returns the threads of a process in which they wait at their first event.
func (t *Target) readStacks(code *processCode) []*threadStack {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var all, pending []*threadStack
	for _, tid := range proc.Threads(t.PID) {
		all = append(all, &threadStack{tid: tid})
	}
	pending = slices.DeleteFunc(slices.Clone(all), func(s *threadStack) bool { return t.readStack(code, s, false) })
	for started := time.Now(); len(pending) > 0 && time.Since(started) < patienceWithThreads; {
		time.Sleep(retryPause)
		mayStop := time.Since(started) >= graceToBlock
		pending = slices.DeleteFunc(pending, func(s *threadStack) bool { return t.readStack(code, s, mayStop) })
	}
	return all
}

// readStack reports whether it is done with the thread.
func (t *Target) readStack(code *processCode, s *threadStack, mayStop bool) bool {
	status := proc.ReadStatus(s.tid)
	state := status.Field("State")
	if hasEnded(state) {
		s.isRead = true
		return true
	}
	s.name, s.innerTID = status.Field("Name"), s.tid
	if ids := strings.Fields(status.Field("NSpid")); len(ids) > 0 {
		s.innerTID, _ = strconv.Atoi(ids[len(ids)-1])
	}
	call, isBlocked := blockedIn(s.tid)
	s.mustNotStop = s.mustNotStop || state[0] != 'D' && call.harm(s.tid) > unknownHarm
	canStop := !s.mustNotStop && state[0] != 'D'
	if isBlocked {
		stack, note := code.stackOfBlocked(call)
		if again, _ := blockedIn(s.tid); again == call && switchesOf(status) == switchesOf(proc.ReadStatus(s.tid)) {
			s.Stack, s.note, s.isRead = stack, note, true
			if !stack.LacksRegister || !canStop {
				return true
			}
			mayStop = true
		}
	}
	if mayStop && canStop {
		thread := t.thread(s.tid)
		_ = thread.whileStopped(func(regs unix.PtraceRegs) error { // if that fails, it is tried again
			// In a hook, only the wait shows that the event is still to come.
			stack := code.openCalls(registersOf(&regs))
			call := thread.interruptedCall(&regs)
			if isWaiting := call.number == unix.SYS_FUTEX; !stack.IsInHook || isWaiting {
				s.Stack, s.isRead = stack, true
				s.note = code.noteOnWait(stack, call)
			}
			return nil
		})
	}
	return s.isRead
}

func (c *processCode) openCalls(registers debuginfo.Registers) opencalls.Stack {
	if last := len(c.regions) - 1; last >= 0 && processor.SignatureBits != 0 {
		// A signature takes all the bits that this kernel's addresses leave, and the stack lies near their top.
		registers.SignatureBits = math.MaxUint64 << bits.Len64(c.regions[last].End-1)
	}
	return c.process().Find(registers)
}

func switchesOf(status proc.StatusText) [2]string {
	return [2]string{status.Field("voluntary_ctxt_switches"), status.Field("nonvoluntary_ctxt_switches")}
}

func (c *processCode) stackOfBlocked(call blockedCall) (stack opencalls.Stack, note string) {
	var registers debuginfo.Registers
	registers.Set(processor.StackPointer, call.sp)
	registers.Set(processor.ProgramCounter, call.pc)
	stack = c.openCalls(registers)
	return stack, c.noteOnWait(stack, call)
}

// rehearse unwinds the threads that are blocked now, so that their code has been read before any thread has to wait.
func (c *processCode) rehearse(pid int) {
	for _, tid := range proc.Threads(pid) {
		if call, isBlocked := blockedIn(tid); isBlocked {
			c.stackOfBlocked(call)
		}
	}
}

var mutexLocks = []string{"pthread_mutex_lock", "pthread_mutex_timedlock", "pthread_mutex_clocklock", "mtx_lock", "mtx_timedlock"}

// noteOnWait names the mutex that a thread waits for. glibc's begins with its futex, and holds the id of its owner.
func (c *processCode) noteOnWait(stack opencalls.Stack, call blockedCall) string {
	const ownerOffset, ownerSize = 8, 4
	if call.number != unix.SYS_FUTEX || len(stack.Calls) == 0 || stack.IsInHook || stack.IsInterrupted {
		return ""
	}
	if innermost := stack.Calls[len(stack.Calls)-1]; !innermost.IsLibrary || !slices.Contains(mutexLocks, innermost.Function.Symbol) {
		return ""
	}
	const room = len(wire.OpenThread{}.Note) - 1 - len("[waits for mutex , held by thread 4194304]")
	note := "[waits for mutex " + c.pointerTo(call.args[0], room)
	if owner := c.read(call.args[0]+ownerOffset, ownerSize); len(owner) == ownerSize {
		if tid := int32(binary.LittleEndian.Uint32(owner)); tid > 0 && tid < maxThreadID {
			note += fmt.Sprintf(", held by thread %d", tid)
		}
	}
	return note + "]"
}

// maxThreadID is the kernel's PID_MAX_LIMIT.
const maxThreadID = 1 << 22
