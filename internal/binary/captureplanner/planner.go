// Package captureplanner decides, from a module's sites and debug information, what the runtime captures for --args and --lines.
package captureplanner

import (
	"bytes"
	"fmt"
	"slices"

	"cwrap/internal/base/filter"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/format/captureplan"
)

// Options says what to capture.
type Options struct {
	Args       []string // patterns for the functions whose arguments and results are wanted
	Lines      bool     // record where each call came from
	DebugFiles []string // where the debug information of stripped modules may be
}

// Runtime describes the runtime that will run a plan.
type Runtime struct {
	CanBranch          bool // those of earlier releases cannot
	KnowsMembers       bool // of shared sites; the same
	TracesLibraryCalls bool
}

type planKey struct {
	moduleID string
	runtime  Runtime
}

// Planner makes the plans of one trace.
type Planner struct {
	options   Options
	nextEntry uint32
	made      map[planKey][]byte
	matched   map[string]bool // the patterns that have matched a function
	selector  filter.Selector
	// jumpsAnywhere says that some module so far has a tail call that can lead to any function with a known address.
	jumpsAnywhere bool
}

// New returns a planner.
func New(options Options) *Planner {
	return &Planner{options: options, nextEntry: 1, made: map[planKey][]byte{}, matched: map[string]bool{}}
}

// Plan returns the content of the plan chunk for the module at path, which the process says has this build id.
// An error tells what could not be planned, and may come with a plan for the rest.
func (p *Planner) Plan(path string, buildID []byte, runtime Runtime) ([]byte, error) {
	binary, err := debuginfo.Open(path, p.options.DebugFiles...)
	if err != nil {
		return nil, err
	}
	defer binary.Close()
	if len(buildID) > 0 && !bytes.Equal(buildID, debuginfo.BuildID(binary.ELF)) {
		return nil, fmt.Errorf("%s has changed since the program loaded it", path)
	}
	key := planKey{string(binary.ID), runtime}
	if content, ok := p.made[key]; ok {
		return content, nil
	}
	instrumented, err := image.Read(binary.ELF)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !runtime.TracesLibraryCalls {
		instrumented.LibraryCalls = nil
	}
	m := module{target: targetOf(binary.Processor), binary: binary, image: instrumented, runtime: runtime, hasResult: map[int]bool{}}
	wants := p.wants(slices.Concat(instrumented.Functions, m.libraryFunctions()))
	sites := m.listSites(wants)
	if p.options.Lines {
		m.planCallers(sites, p.tailCalled(&m))
	}
	err = m.planValues(sites, p.options.DebugFiles)
	if m.lacksBranches {
		err = also(err, fmt.Errorf("--args: %s runs with the runtime of an earlier cwrap, which cannot look into containers or behind pointers; link the program again", path))
	}
	if m.lacksPlaces {
		err = also(err, fmt.Errorf("--lines: %s runs with the runtime of an earlier cwrap, which cannot tell the lines of some inlined calls; link the program again", path))
	}
	sites = append(sites, m.planLibraryCalls(wants, p.options.Lines)...)
	result := captureplan.Plan{ID: binary.ID, Callers: p.options.Lines}
	if len(p.options.Args) > 0 {
		result.Symbols = m.pointerTargets()
	}
	for _, site := range sites {
		if site.code != nil || site.entry != nil {
			result.Sites = append(result.Sites, captureplan.Site{Address: site.Switch(), Code: site.code,
				Entry: captureplan.Entry{IsResult: site.Kind == image.Exit, Pieces: site.entry}})
		}
	}
	content, entries := result.Encode(p.nextEntry)
	p.nextEntry += entries
	p.made[key] = content
	return content, err
}

// tailCalled returns the hosts that a tail call may reach.
func (p *Planner) tailCalled(m *module) map[uint64]bool {
	calls := m.findTailCalls()
	p.jumpsAnywhere = p.jumpsAnywhere || calls.unbounded
	if p.jumpsAnywhere {
		m.addTakenAddresses(calls.targets)
	}
	return calls.targets
}

// Unmatched returns the patterns that no function of any module has matched, if there was a module at all.
func (p *Planner) Unmatched() []string {
	return slices.DeleteFunc(slices.Clone(p.options.Args), func(pattern string) bool { return p.matched[pattern] || len(p.made) == 0 })
}

// wants returns the test for those of a module's functions that the patterns mean.
func (p *Planner) wants(functions []image.Function) func(image.Function) bool {
	set, indexes := image.Names(functions)
	chosen := map[int]bool{}
	for _, pattern := range p.options.Args {
		for _, index := range p.selector.Select(pattern, set) {
			chosen[index], p.matched[pattern] = true, true
		}
	}
	records := map[uint64]bool{}
	for i, f := range functions {
		records[f.Record] = chosen[indexes[i]]
	}
	return func(f image.Function) bool { return records[f.Record] }
}
