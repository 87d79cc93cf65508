package attach

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"cwrap/internal/live/launch"
	"cwrap/internal/live/proc"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
)

// doomedVariable makes the test binary a cwrap that is killed: it holds a pid, a step and a trace's path.
const doomedVariable = "CWRAP_TEST_DOOMED"

func TestMain(m *testing.M) {
	if fields := strings.SplitN(os.Getenv(doomedVariable), " ", 3); len(fields) == 3 {
		pid, _ := strconv.Atoi(fields[0])
		steps, _ := strconv.Atoi(fields[1])
		if err := startAndStop(pid, fields[2], func() {
			if steps--; steps < 0 {
				_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			}
		}); err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		return
	}
	testenv.Main(m)
}

func startAndStop(pid int, path string, beforeStep func()) error {
	target, err := Find(pid)
	if err != nil {
		return err
	}
	target.beforeStep = beforeStep
	file, err := launch.Create(path, launch.Options{RecordingOptions: trace.RecordingOptions{Watched: true}, Writer: pid})
	if err != nil {
		return err
	}
	if err = target.Start(file, &launch.Mode{}); err == nil {
		err = target.Stop(file)
	}
	return errors.Join(err, file.Close())
}

func buildWaiter(t *testing.T, flags ...string) string { return build(t, "waiter", flags...) }

func build(t *testing.T, name string, flags ...string) string {
	program := filepath.Join(t.TempDir(), name)
	if out, err := exec.Command("cwrap", append([]string{"gcc", "-O2", "testdata/" + name + ".c", "-o", program}, flags...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// waitLimit bounds each wait for the program under test.
const waitLimit = time.Minute

func awaitState(t *testing.T, pid int, wanted string, reached func(state string) bool) {
	t.Helper()
	deadline := time.Now().Add(waitLimit)
	for !reached(proc.Status(pid, "State")) {
		if time.Now().After(deadline) {
			t.Fatalf("the program is not %s, but in the state %s", wanted, proc.Status(pid, "State"))
		}
		time.Sleep(time.Millisecond)
	}
}

// whileWaiting calls use with a process that waits in some way, and fails if that was disturbed.
func whileWaiting(t *testing.T, program, way string, use func(pid int)) {
	t.Helper()
	// The kill ends the waits for its first byte and for its exit.
	ctx, cancel := context.WithTimeout(t.Context(), 3*waitLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, way)
	var complaint strings.Builder
	cmd.Stderr = &complaint
	input, errIn := cmd.StdinPipe()
	output, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	defer func() {
		if _ = cmd.Process.Kill(); cmd.ProcessState == nil {
			t.Logf("waiting in %s: %v: %s", way, cmd.Wait(), &complaint)
		}
	}()
	if _, err := output.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	settle := func() {
		if way != "spin" && way != "signals" {
			awaitState(t, cmd.Process.Pid, "asleep", func(state string) bool { return strings.IndexAny(state, "RDt") != 0 })
		}
	}
	settle()
	use(cmd.Process.Pid)
	settle()
	if err := errors.Join(input.Close(), cmd.Wait()); err != nil {
		t.Fatalf("waiting in %s: %v: %s", way, err, &complaint)
	}
}

func TestTheProgramIsNotDisturbed(t *testing.T) {
	program, path := buildWaiter(t), filepath.Join(t.TempDir(), "trace")
	attach := func(pid int) {
		for range 5 {
			if err := startAndStop(pid, path, func() {}); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, way := range []string{"read", "poll", "ppoll", "epoll", "sleep", "spin", "signals"} {
		whileWaiting(t, program, way, attach)
	}
	for _, flag := range []string{"-static", "-no-pie", "-Wl,-z,noseparate-code"} {
		whileWaiting(t, buildWaiter(t, flag), "read", attach)
	}
}

func TestARestartableSequenceIsAborted(t *testing.T) {
	program, path := build(t, "sequence"), filepath.Join(t.TempDir(), "trace")
	defer func() { tellsSequenceArea = true }()
	for _, tellsSequenceArea = range []bool{true, false} {
		whileWaiting(t, program, "spin", func(pid int) {
			for range 5 {
				time.Sleep(time.Millisecond) // for it to get back inside
				if err := startAndStop(pid, path, func() {}); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

// The program's sleep ends only if the handler of SIGUSR1 interrupts it, and not if that runs before a restart.
func TestASignalInterruptsTheCallAtAnyStep(t *testing.T) {
	program := buildWaiter(t)
	for step, isSent := 0, true; isSent; step++ {
		whileWaiting(t, program, "nap", func(pid int) {
			target, err := Find(pid)
			if err != nil {
				t.Fatal(err)
			}
			left := step
			target.beforeStep = func() {
				if left--; left == -1 {
					_ = syscall.Kill(pid, syscall.SIGUSR1)
				}
			}
			if _, err := target.control(requestStop, nil); err != nil {
				t.Fatalf("step %d: %v", step, err)
			}
			if isSent = left < 0; !isSent {
				_ = syscall.Kill(pid, syscall.SIGUSR1)
			}
			awaitState(t, pid, "awake", func(string) bool {
				call, _ := blockedIn(pid)
				return call.number == syscall.SYS_READ
			})
		})
	}
}

func TestALongWriteIsNotCutShort(t *testing.T) {
	whileWaiting(t, buildWaiter(t), "write", func(pid int) {
		target, err := Find(pid)
		if err != nil {
			t.Fatal(err)
		}
		target.timeout = 20 * time.Millisecond
		if _, err := target.control(requestStop, nil); !errors.Is(err, errBlocked) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAStoppedProgramStaysStopped(t *testing.T) {
	whileWaiting(t, buildWaiter(t), "read", func(pid int) {
		awaitStop := func() {
			awaitState(t, pid, "stopped", func(state string) bool { return strings.HasPrefix(state, "T") })
		}
		_ = syscall.Kill(pid, syscall.SIGSTOP)
		awaitStop()
		if err := startAndStop(pid, filepath.Join(t.TempDir(), "trace"), func() {}); err != nil {
			t.Fatal(err)
		}
		awaitStop()
		_ = syscall.Kill(pid, syscall.SIGCONT)
	})
}

var killStride = flag.Int("kill-stride", 1, "try only one in so many of the steps inside the runtime, as an emulator must")

func TestTheProgramOutlivesAKillAtAnyStep(t *testing.T) {
	program, path := buildWaiter(t), filepath.Join(t.TempDir(), "trace")
	const stepsUntilTheCall = 8 // after these, the steps are system calls of the runtime, much like each other
	for way, stride := range map[string]int{"sleep": 1, "spin": 5, "read": 7, "ppoll": 11} {
		step := 0
		for killed := true; killed; step++ {
			if step > stepsUntilTheCall {
				step += stride**killStride - 1
			}
			whileWaiting(t, program, way, func(pid int) {
				ctx, cancel := context.WithTimeout(t.Context(), waitLimit)
				defer cancel()
				doomed := exec.CommandContext(ctx, os.Args[0])
				doomed.Env = append(os.Environ(), fmt.Sprintf("%s=%d %d %s", doomedVariable, pid, step, path))
				out, err := doomed.CombinedOutput()
				if ctx.Err() != nil {
					t.Fatalf("%s, step %d: attaching did not end", way, step)
				}
				killed = err != nil
				if killed && doomed.ProcessState.Exited() {
					t.Fatalf("%s, step %d: %s", way, step, out)
				}
			})
		}
		if step <= 2*stepsUntilTheCall {
			t.Errorf("%s: attaching took only %d steps", way, step)
		}
	}
}

func TestLackOfPermission(t *testing.T) {
	whileWaiting(t, buildWaiter(t), "read", func(pid int) {
		// In the middle of one attach, the process has a tracer as it would under a debugger.
		var second error
		_ = startAndStop(pid, filepath.Join(t.TempDir(), "first"), func() {
			if second == nil && proc.Status(pid, "TracerPid") != "0" {
				second = startAndStop(pid, filepath.Join(t.TempDir(), "second"), func() {})
			}
		})
		if second == nil || !strings.Contains(second.Error(), "no permission to attach") || !strings.Contains(second.Error(), "has it already") {
			t.Errorf("got %v", second)
		}
	})
}
