package launch

import (
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/live/proc"
)

// relay passes signals on to the program. One that went to the whole process group, as Ctrl-C does, has
// reached the program already, and a second would make many programs quit without cleaning up. Go does not
// tell who sent a signal, so an idle process in the group, with all signals blocked, serves as a sentinel.
type relay struct {
	signals  chan os.Signal
	sentinel *exec.Cmd // nil if none could be started
}

func newRelay() *relay {
	r := &relay{signals: make(chan os.Signal, 16)}
	for _, s := range []os.Signal{
		syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGALRM, syscall.SIGWINCH,
	} {
		if !signal.Ignored(s) { // as under nohup: the program must inherit that
			signal.Notify(r.signals, s)
		}
	}
	// A closed pipe must not end cwrap before the program. Ignoring the signal would be inherited.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	r.sentinel = startSentinel()
	return r
}

// run leaves the signals caught when it ends: cwrap still has a trace to finish, and a file to remove.
func (r *relay) run(program *os.Process, ended <-chan struct{}) {
	defer r.stopSentinel()
	for {
		select {
		case <-ended:
			return
		case s := <-r.signals:
			if !r.wentToGroup(s.(syscall.Signal)) {
				_ = program.Signal(s) // it may just have ended
			}
		}
	}
}

func (r *relay) wentToGroup(s syscall.Signal) bool {
	if r.sentinel == nil {
		return false
	}
	time.Sleep(2 * time.Millisecond) // the kernel signals a group's members one by one
	pending, err := strconv.ParseUint(proc.Status(r.sentinel.Process.Pid, "ShdPnd"), 16, 64)
	if err != nil || pending&(1<<(s-1)) == 0 {
		return false
	}
	r.stopSentinel()
	r.sentinel = startSentinel()
	return true
}

func (r *relay) stopSentinel() {
	if r.sentinel != nil {
		_ = r.sentinel.Process.Kill()
		_ = r.sentinel.Wait()
	}
}

// startSentinel starts a cat that reads from cwrap, and so never outlives it.
func startSentinel() *exec.Cmd {
	runtime.LockOSThread() // a child inherits the signal mask of the thread that starts it
	defer runtime.UnlockOSThread()
	var before unix.Sigset_t
	if unix.PthreadSigmask(unix.SIG_SETMASK, &unix.Sigset_t{Val: [16]uint64{^uint64(0)}}, &before) != nil {
		return nil
	}
	defer func() { _ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil) }()
	sentinel := exec.Command("/bin/cat")
	if _, err := sentinel.StdinPipe(); err != nil {
		return nil
	}
	if err := sentinel.Start(); err != nil {
		return nil
	}
	return sentinel
}
