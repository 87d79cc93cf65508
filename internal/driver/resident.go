package driver

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/mapped"
)

// A resident is the cwrap that the user started, when it stays as gcc's parent and runs gcc's first stage itself.
// That saves a start of Go, which is most of what cwrap adds to a small compile.
//
//	cwrap ─┬ gcc ─ dispatcher    sends the stage's command to cwrap, and ends as the answer says
//	       └ cc1
//
// To the build it must look like gcc, so it passes on signals and ends as gcc does. To the stage it must look like a
// child of gcc, so it takes on the environment, output and stack limit of one. That cannot be done twice, and later
// stages start a cwrap of their own.
type resident struct {
	gcc      int // its process id
	socket   dispatcherSocket
	hasStage atomic.Bool         // it has taken one on, which may be over
	job      atomic.Pointer[job] // that of the stage, if it has one
}

// errNeedsOwnProcess leaves a stage to a new cwrap. Nothing that the user can see has been done.
var errNeedsOwnProcess = errors.New("the stage needs a process of its own")

// canStay reports whether a stage would run the same in this process as in a child of gcc. A script in gcc's place can
// change anything for its children, and -time reports the processor time of each child.
func (s *stage) canStay(args []string) bool {
	isTimed := slices.ContainsFunc(expandResponseFiles(args), func(arg string) bool {
		return hasAnyPrefix(arg, []string{"-time", "--time"})
	})
	return s.gcc.isDriver && !isTimed
}

// stay runs gcc as a resident.
func (s *stage) stay(dispatcher, path string, command []string) error {
	r := &resident{}
	theirs, err := r.socket.open()
	if err != nil {
		return replaceProcess(path, command)
	}
	// If this process dies, gcc gets a signal on which it deletes its files. That goes by the thread that starts it.
	runtime.LockOSThread()
	r.gcc, err = syscall.ForkExec(path, command, &syscall.ProcAttr{
		Env:   append(os.Environ(), residentVariable+"="+strconv.Itoa(theirs)),
		Files: []uintptr{0, 1, 2},
		Sys:   &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM},
	})
	_ = unix.Close(theirs)
	if err != nil {
		return pathError(path, err)
	}
	s.resident = r
	signals, served, ended := catchSignals(), make(chan struct{}), make(chan struct{})
	go func() { r.serve(s); close(served) }()
	go func() { awaitWithoutReaping(r.gcc); close(ended) }()
	for {
		select {
		case received := <-signals:
			r.passOn(received)
		case <-served:
			r.cleanUp()
			r.leave(dispatcher, signals)
			return endLikeStage(await(r.gcc))
		case <-ended:
			r.cleanUp()
			return endLikeStage(await(r.gcc))
		}
	}
}

// catchSignals catches those on which gcc deletes its files, and lets the others that would end gcc end this process.
func catchSignals() chan os.Signal {
	// Go would ignore these, or print its stacks.
	for _, s := range []syscall.Signal{
		unix.SIGABRT, unix.SIGALRM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGVTALRM, unix.SIGXCPU, unix.SIGIO, unix.SIGPWR,
	} {
		restoreDefault(s)
	}
	signals := make(chan os.Signal, len(endingSignals()))
	notifyOfEnd(signals)
	return signals
}

// passOn takes SIGPIPE for the stage's even after that has ended, since Go tells of it later than the write fails.
func (r *resident) passOn(received os.Signal) {
	if received == unix.SIGPIPE && r.hasStage.Load() {
		r.socket.answer(killedError{unix.SIGPIPE}) // the stage has written to a closed pipe
	} else {
		_ = unix.Kill(r.gcc, received.(syscall.Signal))
	}
}

// leave replaces this process by the dispatcher, which waits for gcc in its place. So the stage's memory is free for
// the later ones, and nobody waits while it is freed. It returns only if the dispatcher is gone.
func (r *resident) leave(dispatcher string, signals chan os.Signal) {
	signal.Stop(signals)
	for len(signals) > 0 {
		r.passOn(<-signals)
	}
	_ = replaceProcess(dispatcher, []string{"cwrap", strconv.Itoa(r.gcc)})
}

func (r *resident) cleanUp() {
	if j := r.job.Load(); j != nil {
		j.cleanUp()
	}
}

// serve runs the first stage that the dispatcher asks for.
func (r *resident) serve(s *stage) {
	request, err := r.socket.receive()
	if err != nil || r.adopt(request) != nil {
		r.socket.answer(errNeedsOwnProcess)
		return
	}
	r.hasStage.Store(true)
	err = mapped.Guard(func() error { return s.run(request.command) })
	if errors.Is(err, unix.EPIPE) {
		err = killedError{unix.SIGPIPE}
	}
	_ = os.Stdout.Close() // with -pipe, the assembler waits for that
	r.socket.answer(reported(err))
}

// adopt gives this process what gcc has changed for its child.
func (r *resident) adopt(request stageRequest) error {
	defer func() { _ = unix.Close(request.stdout) }()
	os.Clearenv()
	for _, entry := range request.environment {
		if name, value, ok := strings.Cut(entry, "="); ok && name != residentVariable {
			if err := os.Setenv(name, value); err != nil {
				return err
			}
		}
	}
	var stack unix.Rlimit
	if err := unix.Prlimit(r.gcc, unix.RLIMIT_STACK, nil, &stack); err != nil {
		return err
	}
	return errors.Join(unix.Setrlimit(unix.RLIMIT_STACK, &stack), unix.Dup3(request.stdout, unix.Stdout, 0))
}

// reported prints the cause of a stage's failure, as main would have, and returns how the stage ends.
func reported(err error) error {
	if _, isKilled := errors.AsType[killedError](err); err == nil || isKilled || errors.Is(err, errNeedsOwnProcess) {
		return err
	}
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		failure = &Failure{Status: 1, Cause: err}
	}
	if failure.Cause != nil {
		fmt.Fprintln(os.Stderr, "cwrap:", failure.Cause)
	}
	return failure
}
