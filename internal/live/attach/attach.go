// Package attach switches tracing on and off in a running process, by making one of its threads call the runtime.
package attach

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
	"cwrap/internal/live/capture"
	"cwrap/internal/live/launch"
	"cwrap/internal/live/proc"
	"cwrap/internal/trace"
)

// The requests and results of cwrap_control.
const (
	requestStart   = 1
	requestStop    = 2
	requestRelease = 3

	resultDone        = 0
	resultBusy        = 1
	resultTracing     = 2
	resultCannotOpen  = 3
	resultCannotPatch = 4
	resultHolding     = 6
)

const (
	controlTimeout = 10 * time.Second
	retryPause     = time.Millisecond
	maxSettings    = 8 << 10 // bytes; they go on a thread's stack
)

// Target is a running process.
type Target struct {
	PID              int
	Plan             capture.PlanFunc // if set, someone must serve the file's requests for plans during Start
	Break            launch.Breakpoint
	Shortfalls       []string // what Start could not do
	IsEarlierRelease bool     // set by Start: the runtime knows no open calls, and while attached no plans or breakpoints

	started    string // tells it from a later process with the same pid
	timeout    time.Duration
	beforeStep func()
	checked    map[int]seccompState // by thread
}

// Find returns the process that has this pid, or that has a thread with this id.
func Find(pid int) (*Target, error) {
	if !proc.IsOwn() {
		return nil, errors.New("attaching needs a /proc that belongs to cwrap's own pid namespace; mount one")
	}
	group, err := strconv.Atoi(proc.Status(pid, "Tgid"))
	if err != nil {
		return nil, fmt.Errorf("there is no process %d", pid)
	}
	return &Target{PID: group, started: startTime(group), timeout: controlTimeout, beforeStep: func() {}}, nil
}

func startTime(pid int) string {
	const field = 22 - 3 // counted from the third, which follows the name
	stat, _ := os.ReadFile(proc.Path(pid, "stat"))
	if fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])); len(fields) > field {
		return fields[field]
	}
	return ""
}

// Alive reports whether the process still runs.
func (t *Target) Alive() bool {
	zombie := strings.HasPrefix(proc.Status(t.PID, "State"), "Z") && proc.Status(t.PID, "Threads") == "1"
	return !zombie && startTime(t.PID) == t.started
}

// Start makes the process record into the file.
func (t *Target) Start(file *launch.File, mode *launch.Mode) error {
	variables := file.Settings(mode)
	variables["CWRAP_HOLD"], variables["CWRAP_BREAK"] = "1", t.Break.String()
	settings := launch.Assignments(variables)
	if len(strings.Join(settings, " ")) > maxSettings {
		return fmt.Errorf("the filters take more than %d bytes", maxSettings)
	}
	if err := t.checkSeccomp(t.timeout); err != nil {
		return t.explain(err)
	}
	// Root may attach to another user's process, which then has to open the file.
	if uid, _, ok := proc.FileOwner(t.PID); ok && uid != 0 && os.Geteuid() == 0 {
		_ = file.Chown(uid) // if it mattered, the process says so
	}
	code, err := openCode(t.PID)
	if err != nil {
		return t.explain(err)
	}
	defer func() { _ = code.memory.Close() }()
	t.readAhead(code, len(mode.Libcalls) > 0)
	result, err := t.control(requestStart, settings)
	switch {
	case err != nil:
		return t.explain(err)
	case result == resultHolding:
		return t.release(file, code)
	case result == resultDone:
		t.IsEarlierRelease = true
		return nil
	case result == resultTracing:
		return fmt.Errorf("process %d is being traced already", t.PID)
	case result == resultCannotOpen:
		return fmt.Errorf("process %d cannot open %s; choose a folder that it can reach, with -o or TMPDIR", t.PID, file.WritersPath())
	case result == resultCannotPatch:
		return fmt.Errorf("process %d is not allowed to change its own code, so tracing cannot be switched on", t.PID)
	default:
		return fmt.Errorf("process %d refused the request (%d); was it built by another version of cwrap?", t.PID, result)
	}
}

// readAhead does the slow part of unwinding and planning while no thread waits for it. Its failures come again later.
func (t *Target) readAhead(code *processCode, tracesLibraryCalls bool) {
	if code.refresh() != nil || len(code.instrumented) == 0 {
		return
	}
	code.rehearse(t.PID)
	if t.Plan == nil {
		return
	}
	// The process has not said yet what its runtime can do. One that can do less does not ask for plans while it is attached to.
	process := &trace.Process{Flags: wire.ProcessBranchingPlans | wire.ProcessMembers}
	if tracesLibraryCalls {
		process.Flags |= wire.ProcessLibraryCalls
	}
	for _, mapping := range proc.Mappings(code.tid) {
		holdsRuntime := func(m module) bool { return mapping.Start <= m.Control && m.Control < mapping.End }
		if index := slices.IndexFunc(code.instrumented, holdsRuntime); index >= 0 && mapping.Name() != "" {
			plan := t.Plan(nil, &trace.Module{Path: mapping.Name(), Process: process, Low: mapping.Start, High: mapping.End})
			code.learnObjects(code.instrumented[index], plan)
		}
	}
}

// Stop switches tracing off again. That the process has ended, or has become another program, is no error.
func (t *Target) Stop(file *launch.File) error {
	_, err := t.control(requestStop, []string{"CWRAP_RECORD=" + file.WritersPath()})
	if isConfined(err) {
		err = t.disarm()
	}
	if err == nil || !t.Alive() || errors.Is(err, errNotInstrumented) {
		return nil
	}
	return fmt.Errorf("tracing will stop by itself, but could not be switched off: %w", t.explain(err))
}

// control tries until the runtime is at a point where it can act.
func (t *Target) control(request uint64, settings []string) (result int64, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	deadline := time.Now().Add(t.timeout)
	for attempt := 0; t.Alive(); attempt++ {
		err = errBlocked
		if threads := leastDisturbed(t.PID); len(threads) > 0 {
			thread := t.thread(threads[attempt%len(threads)])
			result, err = thread.call(request, settings)
			isBusy := errors.Is(err, errRetry) || (err == nil && result == resultBusy)
			if !isBusy && !threadEnded(thread.tid, err) {
				return result, err
			}
			err = errRetry
		}
		if time.Now().After(deadline) {
			return 0, err
		}
		time.Sleep(retryPause)
	}
	return 0, errGone
}

func (t *Target) thread(tid int) tracee {
	return tracee{tid: tid, beforeStep: t.beforeStep, options: t.optionsInUse()}
}

// threadEnded reports whether a call on a thread failed because the thread is gone.
func threadEnded(tid int, err error) bool {
	if errors.Is(err, unix.EPERM) { // which is also what seizing a thread gives while it ends
		return proc.Status(tid, "VmSize") == ""
	}
	return errors.Is(err, unix.ESRCH) || errors.Is(err, fs.ErrNotExist)
}

func (t *Target) explain(err error) error {
	switch {
	case errors.Is(err, errNotInstrumented):
		return fmt.Errorf("process %d (%s) is not instrumented; %s", t.PID, proc.Status(t.PID, "Name"), launch.HowToBuild)
	case isConfined(err):
		return fmt.Errorf("cannot trace process %d: %w", t.PID, err)
	case !errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("process %d: %w", t.PID, err)
	}
	advice := "run cwrap as the user who owns it, or as root"
	scope, _ := os.ReadFile("/proc/sys/kernel/yama/ptrace_scope")
	tracer := proc.Status(t.PID, "TracerPid")
	switch {
	case tracer != "0" && tracer != "":
		advice = "a debugger or tracer (process " + tracer + ") has it already"
	case os.Geteuid() == 0:
		advice = "this system or container forbids ptrace; a container needs the SYS_PTRACE capability"
	case len(scope) > 0 && scope[0] != '0':
		advice = "kernel.yama.ptrace_scope is " + string(scope[:1]) + "; run cwrap as root, or set it to 0"
	}
	return fmt.Errorf("no permission to attach to process %d: %s", t.PID, advice)
}
