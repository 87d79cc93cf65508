package captureplanner

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/format/captureplan"
)

// module is an executable or shared library whose plan is being made.
type module struct {
	target
	binary        *debuginfo.Binary
	image         *image.Image
	runtime       Runtime
	lacksBranches bool         // some value would show more with a runtime that can branch
	lacksPlaces   bool         // some call would have a line with a runtime that knows members
	hasResult     map[int]bool // by the number of a function, once one of its sites has been planned

	decodedHost *debuginfo.Function // see codeOf
	decoded     *machinecode.Function
	mergedIn    string // the file of some function with an inlined call that may share its code with another
}

// site is a site and its part of the plan.
type site struct {
	image.Site
	host         uint64
	neighbours   []image.Site     // all sites of the host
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
				sites = append(sites, &site{Site: s, host: host.Address, neighbours: host.Sites,
					symbol: function.Symbol, file: function.File, wanted: wanted[s.Function]})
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
		if s.IsMember() && !m.runtime.KnowsMembers {
			m.lacksPlaces = true
			continue
		}
		caller := captureplan.Constant(0)
		if found := m.returnAddress(s); found != nil {
			caller = found
			if tailCalled[s.host] {
				caller = caller.With(captureplan.OpOr, captureplan.Constant(captureplan.MaybeTailCalled))
			}
		}
		s.code = caller.Then(captureplan.OpCaller)
		if s.IsMember() {
			s.code = append(s.code, captureplan.Address(s.Address).Then(captureplan.OpSite)...)
		}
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
		if err == nil && unit.Missing != nil {
			err = fmt.Errorf("--args: %w", m.binary.Missing())
		}
		checker := m.convention.NewChecker(unit)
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
	if m.mergedIn == "" {
		return problem
	}
	merged := fmt.Errorf("--args: gcc may have merged inlined calls in %s, so their arguments are unsure or unknown; %s", m.mergedIn, debuginfo.RemedyForMerging)
	return also(problem, merged)
}

// also keeps two problems on one line. The first may be nil.
func also(first, second error) error {
	if first == nil {
		return second
	}
	return fmt.Errorf("%w; %w", first, second)
}
