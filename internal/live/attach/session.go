package attach

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"cwrap/internal/base/terminal"
	"cwrap/internal/live/launch"
	"cwrap/internal/trace"
)

// Session describes one period of tracing a running process.
type Session struct {
	PID         int
	Mode        launch.Mode
	For         time.Duration // 0 goes on until a signal comes or the process ends
	Path        string        // of the trace to keep; if empty, the tree is printed instead
	TreeOptions launch.TreeOptions
	Output      io.Writer
	Notices     io.Writer
}

const livenessInterval = 50 * time.Millisecond

// Do switches tracing on, and off again.
func (s *Session) Do() (err error) {
	target, err := Find(s.PID)
	if err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	file, err := s.create()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := target.Start(file, &s.Mode); err != nil {
		return err
	}
	if s.For == 0 {
		terminal.Notify(s.Notices, fmt.Sprintf("tracing process %d; press Ctrl-C to stop", target.PID))
	}
	if s.Path != "" {
		var watched error
		if s.await(ctx, target) {
			watched = file.AddWatched(target.PID, file.Age())
		} else {
			s.notifyEnded()
		}
		return errors.Join(watched, target.Stop(file), launch.Summarise(s.Notices, s.Path, file, &s.Mode, false))
	}
	return s.printLive(ctx, target, file)
}

func (s *Session) create() (*launch.File, error) {
	if s.Path == "" {
		return launch.CreateTemporary(trace.RecordingOptions{Follow: true})
	}
	return launch.Create(s.Path, trace.RecordingOptions{Watched: true})
}

func (s *Session) printLive(ctx context.Context, target *Target, file *launch.File) error {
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
	live := launch.NewLiveTree(file, s.Output, s.TreeOptions)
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
	launch.Warn(s.Notices, &live.Trace, &s.Mode.Rules)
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
		}
	}
	return false
}
