// Package tui is `cwrap tui`, which explores a trace in the terminal.
//
// One goroutine owns the screen and all that is shown. Others read the trace, and post functions for it to run.
package tui

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/gdamore/tcell/v2"
	"golang.org/x/sys/unix"

	"cwrap/internal/base/terminal"
	"cwrap/internal/trace/selection"
)

const (
	// patience is how long keys and drawing wait for a read. Quick reads then cause no flicker, and keys that were typed
	// ahead find the lines that they were meant for.
	patience         = 200 * time.Millisecond
	progressInterval = 200 * time.Millisecond
)

// SignalError says that a signal ended the program, after the terminal was restored.
type SignalError struct{ Signal syscall.Signal }

func (e SignalError) Error() string { return e.Signal.String() }

// Run shows a trace until the user quits. The words that gave the filters are shown with it.
func Run(path string, filters selection.Options, filterWords []string, out io.Writer) error {
	if !terminal.IsTerminal(out) {
		return errors.New("tui needs a terminal that is not TERM=dumb (with ssh, use -t); cwrap report and replay print plain text")
	}
	a, err := newApp(path, filters, filterWords, terminal.Colour(out))
	if err != nil {
		return err
	}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGTSTP)
	defer signal.Stop(signals)
	if a.screen, err = tcell.NewScreen(); err == nil {
		err = a.screen.Init()
	}
	if err != nil {
		return fmt.Errorf("cannot use the terminal (TERM=%q): %w", os.Getenv("TERM"), err)
	}
	defer a.screen.Fini()
	for symbol, plain := range plainSymbols {
		a.screen.RegisterRuneFallback(symbol, plain)
	}
	a.start()
	return a.loop(signals)
}

func (a *app) loop(signals <-chan os.Signal) error {
	events := make(chan tcell.Event)
	go a.screen.ChannelEvents(events, nil)
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	waiting := time.After(patience)
	for !a.hasQuit {
		a.calls.load()
		input, tick := events, ticker.C
		if waiting != nil && a.isReadingForScreen() {
			input, tick = nil, nil
		} else {
			waiting = nil
			a.draw()
		}
		if !a.isBusy() {
			tick = nil
		}
		select {
		case event, isOpen := <-input:
			if _, failed := event.(*tcell.EventError); failed || !isOpen {
				return errors.New("the terminal has gone")
			}
			if !a.isReadingForScreen() { // a read that has proved slow holds up no more keys
				waiting = time.After(patience)
			}
			a.handle(event)
		case run := <-a.posted:
			run()
		case <-waiting:
			waiting = nil
		case <-tick:
		case s := <-signals:
			if number, _ := s.(syscall.Signal); number != syscall.SIGTSTP {
				return SignalError{number}
			}
			a.suspend(os.Getpid())
		}
	}
	return a.failure
}

// wholeJob is the target of kill that Ctrl-Z has.
const wholeJob = 0

// suspend gives the terminal back, and stops the target until it is continued.
func (a *app) suspend(target int) {
	if session, err := unix.Getsid(0); err != nil || session == unix.Getpgrp() {
		a.notice = "there is no shell to go back to"
		return
	}
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, syscall.SIGCONT)
	defer signal.Stop(continued)
	err := a.screen.Suspend()
	if err == nil {
		err = syscall.Kill(target, syscall.SIGSTOP)
	}
	if err == nil {
		<-continued // kill may return before this thread has stopped
		err = a.screen.Resume()
	}
	if err != nil {
		a.fail(err)
	}
}
