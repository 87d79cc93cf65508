package tui

import (
	"maps"
	"slices"

	"cwrap/internal/show/tui/calls"
)

const (
	pageLines = 500
	mostLines = 8 * pageLines
)

// callsView shows the calls of one stack. It holds only the lines around the cursor.
type callsView struct {
	app   *app
	stack uint32
	folds calls.Folds

	lines         []calls.Line
	before, after calls.Position // where reading goes on, in each direction
	cursor

	hasSoughtFirst bool // the search for the first line has run to its end

	hasBegun  bool
	isLoading bool
	share     float64 // of the trace, where it last read
	version   int     // changes whenever a page that is being read would no longer fit
	turn      int     // the directions take turns, since either may have far to go
	problem   string
}

func newCallsView(a *app) *callsView {
	return &callsView{app: a, folds: calls.Folds{}, before: calls.Start, after: calls.End}
}

// restart drops the lines, and goes on at a position.
func (v *callsView) restart(stack uint32, at calls.Position) {
	v.stack, v.lines, v.before, v.after, v.cursor, v.hasBegun = stack, nil, at, at, cursor{}, true
	v.version++
	v.app.threads.load()
}

// jump unfolds the way to a line, and puts the cursor on it.
func (v *callsView) jump(to *calls.Found) {
	outer := calls.Fold(0)
	for _, call := range to.Around {
		if outer = v.folds.Of(call, outer); outer == calls.Closed {
			v.folds[call], outer = calls.Open, calls.Open
		}
	}
	v.restart(to.Stack, to.At)
	v.after.Event--
	v.row = v.app.bodyHeight() / 2
}

// wanted returns the direction in which lines are lacking around the cursor, or 0.
func (v *callsView) wanted() calls.Direction {
	margin := min(2*v.app.bodyHeight(), pageLines)
	ahead, canGoOn, canGoBack := len(v.lines)-v.at, v.after != calls.End, v.before != calls.Start
	switch {
	case canGoOn && ahead < margin && (len(v.lines) == 0 || !canGoBack || v.at >= margin || v.turn%2 == 0):
		return calls.Forward
	case canGoBack && v.at < margin:
		return calls.Backward
	}
	return 0
}

// load starts to read a page, if one is wanted.
func (v *callsView) load() {
	if v.app.current == v {
		v.begin()
	}
	a, d := v.app, v.wanted()
	if d == 0 || !v.hasBegun || v.isLoading || a.current != v || v.problem != "" {
		return
	}
	stack, folds, version, from := v.stack, maps.Clone(v.folds), v.version, v.after
	if d == calls.Backward {
		from = v.before
	}
	v.isLoading = true
	v.turn++
	a.spawn(func() func() {
		var lines []calls.Line
		var next calls.Position
		var share float64
		losses, err := a.library.pager.use(func(source *calls.Source) (err error) {
			lines, next, err = source.Page(stack, folds, from, d, pageLines)
			share = source.Share(next)
			return err
		})
		return func() {
			v.isLoading, v.share = false, share
			a.warn(losses)
			if err != nil {
				v.problem = err.Error()
				a.warn([]string{v.problem})
			} else if version == v.version {
				v.add(lines, next, d)
			}
		}
	})
}

func (v *callsView) add(lines []calls.Line, next calls.Position, d calls.Direction) {
	if d == calls.Forward {
		v.lines, v.after = append(v.lines, lines...), next
		if extra := min(len(v.lines)-mostLines, v.at); extra > 0 {
			v.lines, v.at = slices.Delete(v.lines, 0, extra), v.at-extra
			v.before = v.lines[0].At
		}
		return
	}
	slices.Reverse(lines)
	v.lines, v.before = append(lines, v.lines...), next
	v.at = max(0, min(v.at+len(lines), len(v.lines)-1))
	if keep := max(mostLines, v.at+1); len(v.lines) > keep {
		v.lines, v.after = v.lines[:keep], v.lines[keep-1].At
	}
}

func (v *callsView) selected() *calls.Line {
	if len(v.lines) == 0 {
		return nil
	}
	return &v.lines[v.at]
}

func (v *callsView) move(lines int) {
	switch {
	case !v.hasBegun:
	case lines == -far && v.before != calls.Start:
		v.restart(v.stack, calls.Start)
	case lines == far && v.after != calls.End:
		v.restart(v.stack, calls.End)
		v.row = far
	default:
		v.moveIn(len(v.lines), lines)
	}
}

func (v *callsView) act(what action) {
	switch what {
	case goToTime:
		v.askForTime()
	case nextThread:
		v.turnThread(1)
	case previousThread:
		v.turnThread(-1)
	default:
		if l := v.selected(); l != nil {
			v.actOn(l, what)
		}
	}
}

func (v *callsView) actOn(l *calls.Line, what action) {
	isOpen := l.HasInside && l.Fold != calls.Closed
	switch {
	case what == inspect:
		v.inspect(l)
	case what == slowest && l.Kind == calls.Call:
		v.app.findSlowest(l.Func, nil)
	case isOpen && (what == fold || what == choose):
		v.setFold(l, calls.Closed)
	case what == fold && l.Level > 0:
		v.goToCaller(l)
	case !l.HasInside:
	case !isOpen && (what == unfold || what == choose):
		v.setFold(l, calls.Open)
	case what == unfoldAll:
		maps.DeleteFunc(v.folds, func(call calls.ID, _ calls.Fold) bool {
			return call.Stack == l.Stack && call.Depth > l.Depth && call.Time >= l.Time && call.Time <= l.Time+l.Duration
		})
		v.setFold(l, calls.AllOpen)
	}
}

// setFold is for the selected line. It changes only the lines after it, which are read again.
func (v *callsView) setFold(l *calls.Line, to calls.Fold) {
	v.folds[l.ID], l.Fold = to, to
	v.lines, v.after = v.lines[:v.at+1], l.At
	v.version++
}

func (v *callsView) turnThread(by int) {
	if stacks := v.app.threads.stacks; len(stacks) > 1 {
		v.restart(stacks[(v.app.threads.find(v.stack)+by+len(stacks))%len(stacks)].index, calls.Start)
	} else {
		v.app.notice = "there is no other thread"
	}
}
