package attach

import (
	"errors"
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
	file, err := launch.Create(path, trace.RecordingOptions{Watched: true})
	if err != nil {
		return err
	}
	if err = target.Start(file, &launch.Mode{}); err == nil {
		err = target.Stop(file)
	}
	return errors.Join(err, file.Close())
}

func buildWaiter(t *testing.T, flags ...string) string {
	program := filepath.Join(t.TempDir(), "waiter")
	if out, err := exec.Command("cwrap", append([]string{"gcc", "-O2", "testdata/waiter.c", "-o", program}, flags...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// whileWaiting calls use with a process that waits in some way, and fails if that was disturbed.
func whileWaiting(t *testing.T, program, way string, use func(pid int)) {
	t.Helper()
	cmd := exec.Command(program, way)
	var complaint strings.Builder
	cmd.Stderr = &complaint
	input, errIn := cmd.StdinPipe()
	output, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = cmd.Process.Kill() }()
	if _, err := output.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	settle := func() {
		for way != "spin" && way != "signals" && strings.IndexAny(proc.Status(cmd.Process.Pid, "State"), "RDt") == 0 {
			time.Sleep(time.Millisecond)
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

func TestALongWriteIsNotCutShort(t *testing.T) {
	whileWaiting(t, buildWaiter(t), "write", func(pid int) {
		target, err := Find(pid)
		if err != nil {
			t.Fatal(err)
		}
		target.patience = 20 * time.Millisecond
		if _, err := target.control(requestStop, nil); !errors.Is(err, errBlocked) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAStoppedProgramStaysStopped(t *testing.T) {
	whileWaiting(t, buildWaiter(t), "read", func(pid int) {
		awaitStop := func() {
			for deadline := time.Now().Add(time.Minute); !strings.HasPrefix(proc.Status(pid, "State"), "T"); time.Sleep(time.Millisecond) {
				if time.Now().After(deadline) {
					t.Fatal("the program is not stopped")
				}
			}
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

func TestTheProgramOutlivesAKillAtAnyStep(t *testing.T) {
	program, path := buildWaiter(t), filepath.Join(t.TempDir(), "trace")
	const stepsUntilTheCall = 8 // after these, the steps are system calls of the runtime, much like each other
	for way, stride := range map[string]int{"sleep": 1, "spin": 5, "read": 7, "ppoll": 11} {
		step := 0
		for killed := true; killed; step++ {
			if step > stepsUntilTheCall {
				step += stride - 1
			}
			whileWaiting(t, program, way, func(pid int) {
				doomed := exec.Command(os.Args[0])
				doomed.Env = append(os.Environ(), fmt.Sprintf("%s=%d %d %s", doomedVariable, pid, step, path))
				out, err := doomed.CombinedOutput()
				if killed = err != nil; killed && doomed.ProcessState.Exited() {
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
