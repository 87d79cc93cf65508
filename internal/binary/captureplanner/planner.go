// Package captureplanner decides, from a module's sites and debug information, what the runtime captures for --args and --lines.
package captureplanner

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"cwrap/internal/base/filter"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/sysv"
	"cwrap/internal/format/captureplan"
)

// Options says what to capture.
type Options struct {
	Args       []string // patterns for the functions whose arguments and results are wanted
	Lines      bool     // record where each call came from
	DebugFiles []string // where the debug information of stripped modules may be
}

// Planner makes the plans of one trace.
type Planner struct {
	options   Options
	nextEntry uint32
	made      map[string][]byte // by the ID of the module
	matched   map[string]bool   // the patterns that have matched a function
	// jumpsAnywhere says that some module so far has a tail call that can lead to any function with a known address.
	jumpsAnywhere bool
}

// New returns a planner.
func New(options Options) *Planner {
	return &Planner{options: options, nextEntry: 1, made: map[string][]byte{}, matched: map[string]bool{}}
}

// Plan returns the content of the plan chunk for the module at path, which the process says has this build id.
// An error tells what could not be planned, and may come with a plan for the rest.
func (p *Planner) Plan(path string, buildID []byte) ([]byte, error) {
	binary, err := debuginfo.Open(path, p.options.DebugFiles...)
	if err != nil {
		return nil, err
	}
	defer binary.Close()
	if len(buildID) > 0 && !bytes.Equal(buildID, debuginfo.BuildID(binary.ELF)) {
		return nil, fmt.Errorf("%s has changed since the program loaded it", path)
	}
	if content, ok := p.made[string(binary.ID)]; ok {
		return content, nil
	}
	instrumented, err := image.Read(binary.ELF)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	m := module{binary: binary, image: instrumented, hasResult: map[int]bool{}}
	sites := m.listSites(p.wants)
	if p.options.Lines {
		m.planCallers(sites, p.tailCalled(&m))
	}
	err = m.planValues(sites, p.options.DebugFiles)
	result := captureplan.Plan{ID: binary.ID, Callers: p.options.Lines}
	for _, site := range sites {
		if site.code != nil || site.entry != nil {
			result.Sites = append(result.Sites, captureplan.Site{Address: site.Address, Code: site.code,
				Entry: captureplan.Entry{IsResult: site.Kind == image.Exit, Pieces: site.entry}})
		}
	}
	content, entries := result.Encode(p.nextEntry)
	p.nextEntry += entries
	p.made[string(binary.ID)] = content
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

func (p *Planner) wants(function image.Function) (wanted bool) {
	for _, pattern := range p.options.Args {
		if filter.MatchFunction(pattern, function.Name, function.Symbol) {
			wanted, p.matched[pattern] = true, true
		}
	}
	return wanted
}

type module struct {
	binary    *debuginfo.Binary
	image     *image.Image
	hasResult map[int]bool // by the number of a function, once one of its sites has been planned
}

// site is a site and its part of the plan.
type site struct {
	image.Site
	host         uint64
	symbol, file string           // of its function
	wanted       bool             // its function matches --args
	thunk        *debuginfo.Thunk // see thunkOf

	code  captureplan.Code
	entry []captureplan.Piece
}

func (m *module) listSites(wants func(image.Function) bool) []*site {
	wanted := make([]bool, len(m.image.Functions))
	for i, function := range m.image.Functions {
		wanted[i] = wants(function)
	}
	var sites []*site
	for _, host := range m.image.Hosts {
		for _, s := range host.Sites {
			if s.Kind == image.Enter || s.Kind == image.Exit {
				function := m.image.Functions[s.Function]
				sites = append(sites, &site{Site: s, host: host.Address, symbol: function.Symbol, file: function.File, wanted: wanted[s.Function]})
			}
		}
	}
	return sites
}

// planCallers needs no debug information, so a stripped binary can be recorded now and given its lines later.
func (m *module) planCallers(sites []*site, tailCalled map[uint64]bool) {
	for _, s := range sites {
		if s.Kind != image.Enter {
			continue
		}
		caller := captureplan.Constant(0)
		if frame := m.frameAddress(s); frame != nil {
			caller = frame.Plus(-8).Load(8)
			if tailCalled[s.host] {
				caller = caller.With(captureplan.OpOr, captureplan.Constant(captureplan.MaybeTailCalled))
			}
		}
		s.code = caller.Then(captureplan.OpCaller)
	}
}

// symbolFile returns the path of the module's GSYM file, or "".
func (m *module) symbolFile(named []string) string {
	for _, path := range append(slices.Clone(named), m.binary.Path+".gsym") {
		if file, err := gsym.Open(path); err == nil && bytes.Equal(file.ID, m.binary.ID) {
			return path
		}
	}
	return ""
}

func (m *module) planValues(sites []*site, debugFiles []string) error {
	sites = slices.DeleteFunc(slices.Clone(sites), func(s *site) bool { return !s.wanted })
	if len(sites) == 0 {
		return nil
	}
	if err := m.binary.Load(); errors.Is(err, debuginfo.ErrNoDebugInfo) {
		if path := m.symbolFile(debugFiles); path != "" {
			return fmt.Errorf("--args: %w, and %s is a GSYM file, which has no types; name the unstripped binary or its DWARF debug file with --debug-file", err, path)
		}
		return fmt.Errorf("--args: %w; build it with -g, or name its debug file with --debug-file", err)
	} else if err != nil {
		return err
	}
	byUnit := map[int][]*site{}
	for _, s := range sites {
		s.thunk = m.thunkOf(s)
		if number, ok := m.binary.UnitAt(s.described()); ok {
			byUnit[number] = append(byUnit[number], s)
		} else {
			s.showUnknown()
		}
	}
	var problem error
	for _, number := range slices.Sorted(maps.Keys(byUnit)) {
		unit, err := m.binary.Unit(number)
		if err == nil && unit.Split {
			err = fmt.Errorf("%s: --args cannot read the .dwo files of -gsplit-dwarf", m.binary.Path)
		}
		checker := sysv.NewChecker(unit)
		for _, s := range byUnit[number] {
			if err != nil {
				problem = err
				s.showUnknown()
			} else {
				m.planSite(unit, checker, s)
			}
		}
	}
	m.markUnknownResults(sites)
	return problem
}
