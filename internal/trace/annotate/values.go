// Package annotate formats the values and source lines that --args and --lines put into a trace.
// It also finds the line tables of a build, and looks single addresses up in them.
package annotate

import (
	"slices"

	"cwrap/internal/format/captureplan"
	"cwrap/internal/trace"
)

// Values formats the captured values of one trace, which may still be growing.
type Values struct {
	trace   *trace.Trace
	catalog captureplan.Catalog
	added   map[*trace.Module]bool
}

// NewValues returns the Values of a trace.
func NewValues(t *trace.Trace) *Values { return &Values{trace: t, added: map[*trace.Module]bool{}} }

// Text returns what a Values event shows, and whether that is a result. It is empty if the event's plan is lost.
func (v *Values) Text(event *trace.Event) (text string, isResult bool) {
	entry := event.Detail.PlanEntry
	if !v.catalog.Has(entry) {
		for process := v.trace.Stacks[event.Stack].Process; process != nil; process = process.ForkedFrom {
			v.addPlans(process)
		}
	}
	return v.catalog.Format(entry, []byte(event.Detail.Text))
}

func (v *Values) addPlans(process *trace.Process) {
	for _, module := range process.Modules {
		if module.Plan != nil && !v.added[module] {
			v.added[module] = true
			_ = v.catalog.Add(module.Plan) // without its plan, a call shows no values
		}
	}
}

// HasValues reports whether a stored trace may hold Values events.
func HasValues(t *trace.Trace) bool {
	return slices.ContainsFunc(t.Modules(), func(m *trace.Module) bool { return m.Plan != nil })
}

// HasCallers reports whether a stored trace was recorded with --lines.
func HasCallers(t *trace.Trace) bool {
	return slices.ContainsFunc(t.Modules(), func(m *trace.Module) bool { return captureplan.HasCallers(m.Plan) })
}
