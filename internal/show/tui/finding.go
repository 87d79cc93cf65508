package tui

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace/selection"
)

// finder looks for a line in the background. It returns nil if there is none. Its notice is shown either way.
type finder func(ctx context.Context, source *calls.Source, progress func(float64)) (found *calls.Found, notice string, err error)

// find goes to the line that is found, unless the user has stopped it or asked for another by then.
func (a *app) find(verb string, look finder) {
	a.stopFinding()
	ctx, cancel := context.WithCancel(context.Background())
	finding := &task{verb: verb, cancel: cancel}
	a.finding = finding
	a.spawn(func() func() {
		var found *calls.Found
		var notice string
		losses, err := a.library.finder.use(func(source *calls.Source) (err error) {
			found, notice, err = look(ctx, source, finding.advance)
			return err
		})
		return func() {
			if a.warn(losses); a.finding != finding {
				return
			}
			a.stopFinding()
			if err != nil {
				notice = err.Error()
			} else if found != nil {
				a.calls.jump(found)
				if !finding.isIncidental {
					a.current, a.overlay = a.calls, nil
				}
			}
			if notice != "" || !finding.isIncidental {
				a.notice = notice
			}
			if finding.isIncidental {
				a.calls.hasSoughtFirst = true
			}
		}
	})
}

func (a *app) stopFinding() {
	if a.finding != nil {
		a.finding.cancel()
		a.finding = nil
	}
}

func (a *app) findSlowest(function uint32, callers []uint32) {
	if !a.hasTimes() {
		a.notice = "the trace has no times, so no call is the slowest"
		return
	}
	notice := "the slowest call of " + a.name(function)
	if callers != nil {
		notice += " by this path"
	}
	a.find("finding the slowest call", func(ctx context.Context, source *calls.Source, progress func(float64)) (*calls.Found, string, error) {
		found, err := source.Slowest(ctx, function, callers, progress)
		if found == nil {
			return nil, "no such call can be read", err
		}
		return found, notice, err
	})
}

// begin goes to the first line of any thread, unless another request has chosen a line or still may.
func (v *callsView) begin() {
	if v.hasBegun || v.hasSoughtFirst || v.app.finding != nil {
		return
	}
	v.app.find("finding the first call", func(ctx context.Context, source *calls.Source, progress func(float64)) (*calls.Found, string, error) {
		found, err := source.At(ctx, calls.AnyStack, math.MinInt64, progress)
		return found, "", err
	})
	v.app.finding.isIncidental = true
}

func (v *callsView) goToCaller(l *calls.Line) {
	for at := v.at - 1; at >= 0; at-- {
		if v.lines[at].Kind == calls.Call && v.lines[at].ID == l.Parent {
			v.move(at - v.at)
			return
		}
	}
	caller, inside := l.Parent, l.At
	v.app.find("finding the caller", func(_ context.Context, source *calls.Source, _ func(float64)) (*calls.Found, string, error) {
		found, err := source.Locate(caller, inside)
		if found == nil {
			return nil, "the caller's start cannot be read", err
		}
		return found, "", err
	})
}

func (v *callsView) askForTime() {
	a := v.app
	if !a.hasTimes() {
		a.notice = "the trace has no times"
		return
	}
	a.prompt = &prompt{label: "go to time: ", accept: func(text string) {
		at, err := time.ParseDuration(strings.TrimSpace(text))
		if err != nil {
			a.notice = text + " is not a time such as 1.5s or 20ms"
			return
		}
		stack := v.stack
		a.find("finding "+text, func(ctx context.Context, source *calls.Source, progress func(float64)) (*calls.Found, string, error) {
			found, err := source.At(ctx, stack, at, progress)
			if found == nil {
				return nil, "no call of this thread begins at or after " + text, err
			}
			return found, "", err
		})
	}}
}

// query returns what a search means, and words for that.
func (a *app) query(text string) (q *calls.Query, what string) {
	q = &calls.Query{Functions: make([]bool, len(a.stream.Functions))}
	if pattern, number, isCall := selection.SplitCall(text); isCall && text[0] != '"' {
		functions, _ := filter.Select(pattern, a.stream.Names())
		for _, function := range functions {
			q.Functions[function], q.Number = true, number
		}
		if q.Number != 0 {
			return q, "call " + text
		}
	}
	sought := strings.ToLower(text)
	for function := range q.Functions {
		q.Functions[function] = function > 0 && text[0] != '"' && strings.Contains(strings.ToLower(a.name(uint32(function))), sought)
	}
	if slices.Contains(q.Functions, true) {
		return q, "call with " + text + " in its name"
	}
	return &calls.Query{Text: strings.TrimPrefix(sought, `"`)}, "argument, result or message with " + strings.TrimPrefix(text, `"`)
}

// search goes round the end of the trace.
func (v *callsView) search(text string, d calls.Direction) {
	q, what := v.app.query(text)
	origin := (-d).Edge()
	from := origin
	if l := v.selected(); l != nil {
		from = l.At
	}
	v.app.find("searching", func(ctx context.Context, source *calls.Source, progress func(float64)) (*calls.Found, string, error) {
		found, err := source.Search(ctx, q, from, d.Edge(), d, progress)
		if found != nil || err != nil {
			return found, "", err
		}
		if found, err = source.Search(ctx, q, origin, from, d, progress); found == nil {
			return nil, "no " + what + " was found", err
		}
		return found, "the search went round the end of the trace", err
	})
}
