// Package annotate formats the values and source lines that --args and --lines put into a trace.
// It also finds the line tables of a build, and looks single addresses up in them.
package annotate

import (
	"slices"

	"cwrap/internal/format/captureplan"
	"cwrap/internal/trace"
	"cwrap/mangle"
)

// Values formats the captured values of one trace, which may still be growing.
type Values struct {
	trace   *trace.Trace
	catalog captureplan.Catalog
	added   map[*trace.Module]*captureplan.Symbols // nil for a damaged plan
	names   map[string]string                      // by symbol
}

// NewValues returns the Values of a trace.
func NewValues(t *trace.Trace) *Values {
	return &Values{trace: t, added: map[*trace.Module]*captureplan.Symbols{}, names: map[string]string{}}
}

// Text returns what a Values event shows, and whether that is a result. It is empty if the event's plan is lost.
func (v *Values) Text(event *trace.Event) (text string, isResult bool) {
	entry, process := event.Detail.PlanEntry, v.trace.Stacks[event.Stack].Process
	for p := process; p != nil && !v.catalog.Has(entry); p = p.ForkedFrom {
		for _, module := range p.Modules {
			v.add(module)
		}
	}
	return v.catalog.Format(entry, []byte(event.Detail.Text), func(address uint64) (captureplan.Symbol, bool) {
		return v.symbolAt(process, address)
	})
}

// add takes in a module's plan, once, and returns its symbols or nil.
func (v *Values) add(module *trace.Module) *captureplan.Symbols {
	symbols, known := v.added[module]
	if !known && module.Plan != nil {
		symbols, _ = v.catalog.Add(module.Plan) // without its plan, a call shows no values
		v.added[module] = symbols
	}
	return symbols
}

func (v *Values) symbolAt(process *trace.Process, address uint64) (symbol captureplan.Symbol, found bool) {
	module := process.ModuleAt(address)
	if module == nil || v.add(module) == nil {
		return symbol, false
	}
	if symbol, found = v.add(module).At(address - module.Bias); !found {
		return symbol, false
	}
	if v.names[symbol.Name] == "" {
		v.names[symbol.Name] = mangle.Short(symbol.Name)
	}
	symbol.Name, symbol.Address = v.names[symbol.Name], symbol.Address+module.Bias
	return symbol, true
}

// HasValues reports whether a stored trace may hold Values events.
func HasValues(t *trace.Trace) bool {
	return slices.ContainsFunc(t.Modules(), func(m *trace.Module) bool { return m.Plan != nil })
}

// HasArguments reports whether a stored trace was recorded with --args, and with the debug information for it.
func HasArguments(t *trace.Trace) bool {
	values := NewValues(t)
	return slices.ContainsFunc(t.Modules(), func(m *trace.Module) bool { return values.add(m) != nil && !values.catalog.IsEmpty() })
}

// HasCallers reports whether a stored trace was recorded with --lines.
func HasCallers(t *trace.Trace) bool {
	return slices.ContainsFunc(t.Modules(), func(m *trace.Module) bool { return captureplan.HasCallers(m.Plan) })
}
