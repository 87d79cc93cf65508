package view

import (
	"fmt"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

const maxStates = 60_000

// stateBar is a StateBar of page/states.js: its start, its length, and the times blocked and preempted, or -1 for both.
type stateBar [4]time.Duration

const (
	barStart = iota
	barLength
	barBlocked
	barPreempted
)

// threadStates returns the bars of each thread. If there are more than budget, short neighbours share one.
func threadStates(waits *trace.Waits, spans []trace.ThreadSpan, budget int) (bars map[uint32][]stateBar, notes []string) {
	var count int
	var resolution time.Duration
	waits.Stretches(spans, func(trace.Stretch) { count++ })
	if count > budget {
		for _, span := range spans {
			resolution += 2 * (span.To - span.From) / time.Duration(budget)
		}
		notes = append(notes, fmt.Sprintf("to keep this page small, waits within %s of each other share a paler bar", human.Time(resolution)))
	}
	bars = map[uint32][]stateBar{}
	for _, span := range spans {
		bars[span.Thread] = []stateBar{}
	}
	waits.Stretches(spans, func(s trace.Stretch) { bars[s.Thread] = addStretch(bars[s.Thread], s, resolution) })
	return bars, notes
}

func addStretch(bars []stateBar, s trace.Stretch, resolution time.Duration) []stateBar {
	if s.State == trace.Unwatched {
		return append(bars, stateBar{s.From, s.To - s.From, -1, -1})
	}
	if n := len(bars); n == 0 || bars[n-1][barBlocked] < 0 || s.To-bars[n-1][barStart] > resolution {
		bars = append(bars, stateBar{barStart: s.From})
	}
	bar := &bars[len(bars)-1]
	bar[barLength] = s.To - bar[barStart]
	if s.State == trace.Blocked {
		bar[barBlocked] += s.To - s.From
	} else {
		bar[barPreempted] += s.To - s.From
	}
	return bars
}

// statesByTrack gives a thread's bars to the track of its own stack. A fiber's track has none.
func statesByTrack(t *trace.Trace, spans []span, bars map[uint32][]stateBar) [][]stateBar {
	byTrack := [][]stateBar{}
	for i := range spans {
		if spans[i].flags&flagTrack == 0 {
			continue
		}
		var own []stateBar
		if stack := t.Stacks[spans[i].stack]; stack.Fiber == 0 {
			own = bars[stack.Thread]
		}
		byTrack = append(byTrack, own)
	}
	return byTrack
}
