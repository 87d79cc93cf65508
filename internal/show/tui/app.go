package tui

import (
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gdamore/tcell/v2"

	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// view is what fills the screen between the tabs and the two last lines.
type view interface {
	draw(c *canvas)
	// describe returns a line about what the cursor is on.
	describe() string
	hints() string
	move(lines int)
	act(action)
	search(text string, d calls.Direction)
}

type tab struct {
	title string
	view
}

type app struct {
	screen tcell.Screen
	styles styles
	posted chan func()

	path    string
	title   string
	filters selection.Options
	stream  *selection.Stream // for its tables; its events are not read
	names   []string          // by function, once they are needed
	startAt string            // the call that --call names

	tabs     []tab
	current  view
	overlay  *textView // covers the current view
	tree     *sumsView
	report   *sumsView
	calls    *callsView
	threads  *threadsView
	warnings *textView

	summing, finding *task
	library          *library
	prompt           *prompt
	sought           string
	notice           string // until the next key
	hasQuit          bool
	failure          error
}

// task is work in the background whose progress is shown.
type task struct {
	verb   string
	share  atomic.Int32 // in percent
	cancel context.CancelFunc
	// isIncidental says that the user did not ask for it, so it must not change the view.
	isIncidental bool
}

func (t *task) advance(share float64) { t.share.Store(int32(100 * share)) }
func (t *task) String() string        { return fmt.Sprintf("%s %d%%", t.verb, min(99, t.share.Load())) }

func newApp(path string, filters selection.Options, filterWords []string, colour bool) (*app, error) {
	filters.NoProgress = true
	stream, err := filters.Open(path, io.Discard)
	if err != nil {
		return nil, err
	}
	a := &app{path: path, stream: stream, filters: filters, styles: newStyles(colour), posted: make(chan func()), startAt: filters.Call}
	a.filters.Call = ""
	a.title = strings.Join(slices.Concat([]string{path}, filterWords), " ")
	a.library = newLibrary(path, &a.filters, stream)
	a.tree, a.report = newSumsView(a, true), newSumsView(a, false)
	a.calls, a.threads = newCallsView(a), &threadsView{app: a}
	a.warnings = &textView{app: a, empty: "There are no warnings."}
	a.tabs = []tab{{"Tree", a.tree}, {"Report", a.report}, {"Calls", a.calls}, {"Threads", a.threads}, {"Warnings", a.warnings}}
	a.current = a.tree
	if stream.CountsOnly {
		a.current = a.report
	}
	return a, nil
}

func (a *app) start() {
	a.warn(stats.Caveats(a.stream.Trace))
	a.warn(selection.Losses(a.stream.Trace))
	if end := a.stream.End; end != nil && end.Signal != 0 {
		a.warn([]string{"the program was " + stats.Outcome(end) + "; the calls that were open then are marked [unfinished]"})
	}
	a.startSumming()
	if a.startAt != "" {
		a.sought, a.current = a.startAt, a.calls
		a.calls.search(a.startAt, calls.Forward)
	}
}

// spawn runs work in the background, and then the function that it returns on the screen's goroutine.
// A panic is passed to that goroutine too, so that the terminal is restored before it is printed.
func (a *app) spawn(work func() (then func())) {
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				report := fmt.Sprintf("%v\n\n%s", cause, debug.Stack())
				a.posted <- func() { panic(report) }
			}
		}()
		a.posted <- work()
	}()
}

func (a *app) fail(err error) { a.hasQuit, a.failure = true, err }

func (a *app) warn(warnings []string) {
	for _, warning := range warnings {
		if warning = strings.TrimPrefix(warning, a.path+": "); !slices.Contains(a.warnings.paragraphs, warning) {
			a.warnings.paragraphs = append(a.warnings.paragraphs, warning)
		}
	}
}

func (a *app) isReadingForScreen() bool {
	switch a.current {
	case a.calls:
		return a.finding != nil || a.calls.isLoading || a.threads.isLoading
	case a.threads:
		return a.finding != nil || a.threads.isLoading
	}
	return a.finding != nil
}

func (a *app) isBusy() bool { return a.summing != nil || a.isReadingForScreen() }

func (a *app) front() view {
	if a.overlay != nil {
		return a.overlay
	}
	return a.current
}

func (a *app) hasTimes() bool { return stats.HasTimes(a.stream.Trace) }

func (a *app) function(id uint32) *trace.Function { return &a.stream.Functions[id] }

func (a *app) name(function uint32) string {
	if a.names == nil {
		a.names = make([]string, len(a.stream.Functions))
	}
	if a.names[function] == "" {
		a.names[function] = a.stream.Names().Name(int(function)).Text
	}
	return a.names[function]
}
