package attach

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/launch"
	"cwrap/internal/live/proc"
)

// Session describes one period of tracing a running process.
type Session struct {
	launch.Recorder
	PID         int
	For         time.Duration // 0 goes on until a signal comes or the process ends
	GDB         bool          // is started on the process when it has stopped at the breakpoint
	TreeOptions launch.TreeOptions
	Output      io.Writer

	atBreak  bool
	cutShort error // why tracing had to end early
}

const livenessInterval = 50 * time.Millisecond

// Do switches tracing on, and off again.
func (s *Session) Do() error {
	target, err := Find(s.PID)
	if err != nil {
		return err
	}
	target.Plan, target.Break = s.Plan, s.Break
	var gdb launch.Program
	if s.GDB {
		if gdb, err = launch.FindGDB(); err != nil {
			return err
		}
	}
	if err := s.trace(target); err != nil || s.Break.Pattern == "" || target.IsEarlierRelease {
		return err
	}
	return s.handOver(target, gdb)
}

func (s *Session) trace(target *Target) (err error) {
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	file, err := s.create(target)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.cutShort, file.Close()) }()
	companions, err := s.Accompany(file, target.PID)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, companions.Stop()) }()
	var live *launch.LiveTree
	if s.Path == "" {
		live = launch.NewLiveTree(file, s.Output, s.TreeOptions)
	}
	if err := s.start(target, file, live); err != nil {
		return err
	}
	companions.Started(target.PID)
	s.tellShortfalls(target)
	if s.Path != "" && file.WritersPath() != file.Path {
		terminal.Notify(s.Notices, fmt.Sprintf("process %d cannot reach %s, so until the end the trace is in its own %s",
			target.PID, s.Path, filepath.Dir(file.WritersPath())))
	}
	if s.For == 0 && !s.Quiet {
		terminal.Notify(s.Notices, fmt.Sprintf("tracing process %d; press Ctrl-C to stop", target.PID))
	}
	if s.Path != "" {
		var watched error
		if s.await(ctx, target) {
			watched = file.AddWatched(proc.InnerPID(target.PID), file.Age())
		} else {
			s.notifyEnded()
		}
		return errors.Join(watched, target.Stop(file), companions.Stop(), s.Summarise(file, target.PID))
	}
	return s.printLive(ctx, target, file, live)
}

// start lets the live tree, if there is one, answer the requests for plans and matches that starting makes.
func (s *Session) start(target *Target, file *launch.File, live *launch.LiveTree) error {
	if live != nil {
		started, served := make(chan struct{}), make(chan struct{})
		go func() {
			defer close(served)
			if live.ServePlansUntil(started) != nil { // printing meets the error again
				live.Abandon()
			}
		}()
		defer func() {
			close(started)
			<-served
		}()
	}
	return target.Start(file, &s.Mode)
}

func (s *Session) tellShortfalls(target *Target) {
	for _, shortfall := range target.Shortfalls {
		terminal.Notify(s.Notices, shortfall)
	}
	if !target.IsEarlierRelease {
		return
	}
	lacks := "calls that were already open are not shown"
	if s.Plan != nil {
		lacks += "; --args and --lines work only in code that is loaded from now on"
	}
	if s.Break.Pattern != "" {
		lacks += "; --break has no effect"
	}
	terminal.Notify(s.Notices, fmt.Sprintf("an earlier cwrap linked process %d, so %s", target.PID, lacks))
}

func (s *Session) create(target *Target) (*launch.File, error) {
	options := launch.Options{Writer: target.PID}
	options.Watched, options.Follow, options.Plan = true, s.Path == "", s.Plan
	options.Match = launch.Matcher(s.Patterns())
	if s.Path == "" {
		return launch.CreateTemporary(options)
	}
	return launch.Create(s.Path, options)
}

func (s *Session) printLive(ctx context.Context, target *Target, file *launch.File, live *launch.LiveTree) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var stopping error
	var isAlive bool
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		isAlive = s.await(ctx, target)
		stopping = target.Stop(file)
	}()
	printing := live.Print(stopped, func(output error) {
		if output != nil {
			cancel()
		}
	})
	cancel()
	<-stopped
	if !isAlive {
		s.notifyEnded()
	}
	launch.WarnOfOldMatching(s.Notices, &live.Trace, s.Patterns())
	launch.Warn(s.Notices, &live.Trace, &s.Mode.Rules, target.PID)
	if len(live.Threads) == 0 {
		terminal.Notify(s.Notices, "the process made no traced calls in that time")
	}
	return errors.Join(printing, stopping)
}

func (s *Session) notifyEnded() {
	terminal.Notify(s.Notices, fmt.Sprintf("process %d has ended", s.PID))
}

// await returns when it is time to stop, and reports whether the process is still there.
func (s *Session) await(ctx context.Context, target *Target) bool {
	var timeout <-chan time.Time
	if s.For > 0 {
		timeout = time.After(s.For)
	}
	for check := time.Tick(livenessInterval); target.Alive(); {
		select {
		case <-ctx.Done():
			return true
		case <-timeout:
			return true
		case <-check:
			if s.atBreak = target.isAtBreak(); s.atBreak {
				return true
			}
			if err := target.checkSeccomp(livenessInterval); isConfined(err) {
				s.cutShort = fmt.Errorf("stopped tracing process %d, which has confined itself: %w", target.PID, err)
				_ = target.disarm() // at once, since Stop may have to wait for a thread; it reports a failure
				return true
			}
		}
	}
	return false
}
