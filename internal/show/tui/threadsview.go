package tui

import (
	"fmt"
	"slices"

	"cwrap/internal/show/tui/calls"
	"cwrap/internal/trace/stats"
)

// threadsView lists the stacks: those of threads, and fibers.
type threadsView struct {
	app       *app
	stacks    []stackRow
	problem   string
	isLoading bool
	cursor
}

type stackRow struct {
	index        uint32
	name, detail string
	isFiber      bool
}

// listStacks is for the background. The stacks of a trace that is not packed are known only once it has been indexed.
func (a *app) listStacks(source *calls.Source) (rows []stackRow) {
	t := source.Trace()
	for i, stack := range t.Stacks {
		if stack.Fiber != 0 || a.stream.HasThread(stack.Thread) {
			detail := fmt.Sprintf("thread %d of process %d: %s", t.Threads[stack.Thread].TID, stack.Process.PID, stats.CommandLine(stack.Process))
			rows = append(rows, stackRow{uint32(i), stats.StackName(t, i), detail, stack.Fiber != 0})
		}
	}
	return rows
}

func (v *threadsView) load() {
	if v.isLoading || v.stacks != nil {
		return
	}
	v.isLoading = true
	v.app.spawn(func() func() {
		var stacks []stackRow
		_, err := v.app.library.pager.use(func(source *calls.Source) error {
			stacks = v.app.listStacks(source)
			return nil
		})
		return func() {
			if v.isLoading, v.stacks = false, stacks; err != nil {
				v.problem = err.Error()
			}
		}
	})
}

// find returns the row of a stack, or -1.
func (v *threadsView) find(stack uint32) int {
	return slices.IndexFunc(v.stacks, func(s stackRow) bool { return s.index == stack })
}

func (v *threadsView) isFiber(stack uint32) bool {
	at := v.find(stack)
	return at >= 0 && v.stacks[at].isFiber
}

func (v *threadsView) draw(c *canvas) {
	styles := &v.app.styles
	c.row(1, false).write(" "+v.problem, styles.plain)
	top := v.top(c.height)
	for i := top; i < min(len(v.stacks), top+c.height); i++ {
		c.row(i-top, i == v.at).write(" "+v.stacks[i].name, styles.name).write("  "+v.stacks[i].detail, styles.faint)
	}
}

func (v *threadsView) describe() string { return "" }
func (v *threadsView) hints() string    { return "Enter calls  / search" }
func (v *threadsView) move(lines int)   { v.moveIn(len(v.stacks), lines) }

func (v *threadsView) act(what action) {
	if (what == choose || what == unfold) && len(v.stacks) > 0 {
		v.app.stopFinding()
		v.app.calls.restart(v.stacks[v.at].index, calls.Start)
		v.app.current = v.app.calls
	}
}

func (v *threadsView) search(text string, d calls.Direction) {
	if at, isFound := v.app.searchList(len(v.stacks), v.at, text, d, func(i int) string { return v.stacks[i].name }); isFound {
		v.move(at - v.at)
	}
}
