// Package capture answers a running program's requests for the capture plans of --args and --lines.
package capture

import (
	"fmt"

	"cwrap/internal/binary/captureplanner"
	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
)

// PlanFunc is the type of trace.RecordingOptions.Plan.
type PlanFunc = func(*trace.Trace, *trace.Module) []byte

// Planning answers a running program's requests for plans.
type Planning struct {
	planner *captureplanner.Planner
	warn    func(error)
	warned  map[string]bool
	trace   *trace.Trace
	planned []*trace.Module
}

// NewPlanning returns a Planning that passes each distinct problem to warn once.
func NewPlanning(options captureplanner.Options, warn func(error)) *Planning {
	return &Planning{planner: captureplanner.New(options), warn: warn, warned: map[string]bool{}}
}

// Plan is a PlanFunc.
func (p *Planning) Plan(t *trace.Trace, module *trace.Module) []byte {
	if module.High == 0 { // it only lists library functions, whose sites are in the other modules
		return nil
	}
	p.trace = t
	p.planned = append(p.planned, module)
	content, err := p.planner.Plan(module.Path, module.BuildID, captureplanner.Runtime{
		CanBranch:          module.Process.Flags&wire.ProcessBranchingPlans != 0,
		KnowsMembers:       module.Process.Flags&wire.ProcessMembers != 0,
		TracesLibraryCalls: module.Process.Flags&wire.ProcessLibraryCalls != 0,
	})
	if err != nil && !p.warned[err.Error()] {
		p.warned[err.Error()] = true
		p.warn(err)
	}
	return content
}

// WarnOfMissingLines passes on why a module of the recording will have no lines. It is silent about one that has
// been stripped, whose symbols are expected to be elsewhere.
func (p *Planning) WarnOfMissingLines(sources *annotate.Sources, warn func(error)) {
	seen := map[string]bool{}
	for _, module := range p.planned {
		if !seen[module.Path] {
			seen[module.Path] = true
			if module.RecordedPath != "" {
				warn(fmt.Errorf("%s cannot be found outside its process; give replay its symbols with --debug-file", module.RecordedPath))
			} else if err := sources.LacksLines(module); err != nil {
				warn(err)
			}
		}
	}
}

// Finish warns of the patterns that matched nothing, and refuses a named file that belonged to no module.
func (p *Planning) Finish(sources *annotate.Sources) error {
	if p.trace == nil {
		return nil
	}
	for _, pattern := range p.planner.Unmatched() {
		p.warn(fmt.Errorf("--args=%s matches no function", pattern))
	}
	return sources.Check(p.trace)
}
