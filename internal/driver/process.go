package driver

import (
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

func replaceProcess(path string, argv []string) error {
	return pathError(path, syscall.Exec(path, argv, os.Environ()))
}

// killedError says that a stage died of a signal. gcc reports that, so cwrap has to die the same way.
type killedError struct{ signal syscall.Signal }

func (e killedError) Error() string { return e.signal.String() }

// runChild runs a stage to its end. A stage that fails is a *Failure or a killedError.
func runChild(command []string, stdin, stdout, stderr *os.File) error {
	path, argv, err := stageCommand(command)
	if err != nil {
		return err
	}
	// The child never outlives a cwrap that is killed.
	return runProcess(path, argv, []uintptr{stdin.Fd(), stdout.Fd(), stderr.Fd()}, syscall.SIGKILL)
}

// runProcess runs a program to its end. If this process dies first, the program gets the signal ifOrphaned, or none for 0.
func runProcess(path string, argv []string, files []uintptr, ifOrphaned syscall.Signal) error {
	runtime.LockOSThread() // the kernel goes by the thread that has started it
	defer runtime.UnlockOSThread()
	pid, err := syscall.ForkExec(path, argv, &syscall.ProcAttr{
		Env: os.Environ(), Files: files, Sys: &syscall.SysProcAttr{Pdeathsig: ifOrphaned},
	})
	if err != nil {
		return pathError(path, err)
	}
	return await(pid)
}

// await waits for a child. One that fails is a *Failure or a killedError.
func await(pid int) (err error) {
	var status syscall.WaitStatus
	for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
		_, err = syscall.Wait4(pid, &status, 0, nil)
	}
	switch {
	case err != nil:
		return err
	case status.Signaled():
		return killedError{status.Signal()}
	case status.ExitStatus() != 0:
		return &Failure{Status: status.ExitStatus()}
	}
	return nil
}

func awaitWithoutReaping(pid int) {
	for errors.Is(unix.Waitid(unix.P_PID, pid, nil, unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
	}
}

// supervise runs a stage that cleans up after itself if the build is stopped. So cwrap waits for that.
func supervise(command []string) error {
	notifyOfEnd(make(chan os.Signal, 1))
	return runChild(command, os.Stdin, os.Stdout, os.Stderr)
}

func endLikeStage(err error) error {
	if killed, ok := errors.AsType[killedError](err); ok {
		dieOf(killed.signal)
	}
	return err
}

// endingSignals returns the signals that end a build.
func endingSignals() []os.Signal {
	return []os.Signal{syscall.SIGINT, syscall.SIGHUP, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGPIPE}
}

func notifyOfEnd(signals chan<- os.Signal) {
	for _, s := range endingSignals() {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
}

// cleanUpOnSignal makes the signals that end a build call cleanUp first.
func cleanUpOnSignal(cleanUp func()) {
	signals := make(chan os.Signal, 1)
	notifyOfEnd(signals)
	go func() {
		received := <-signals
		cleanUp()
		dieOf(received.(syscall.Signal))
	}()
}

// dieOf ends this process by a signal's default action, which Go's own handlers would turn into a stack dump.
func dieOf(s syscall.Signal) {
	restoreDefault(s)
	_ = unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{}) // the core worth having is the stage's
	runtime.LockOSThread()
	_ = unix.Tgkill(os.Getpid(), unix.Gettid(), s)
}

// restoreDefault takes Go's handler off a signal, which os/signal cannot do.
func restoreDefault(s syscall.Signal) {
	var defaultAction [4]uint64
	const maskSize = 8
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(s), uintptr(unsafe.Pointer(&defaultAction)), 0, maskSize, 0, 0)
}
