package captureplanner

import (
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
	"cwrap/mangle"
)

// showUnknown keeps a function without debug information from looking like one without parameters.
func (s *site) showUnknown() {
	if s.Kind == image.Enter {
		s.entry = []captureplan.Piece{{Text: "?"}}
	}
}

// markUnknownResults completes the exit sites that no scope describes. From gcc 13 that is every inlined one.
func (m *module) markUnknownResults(sites []*site) {
	for _, s := range sites {
		if s.Kind == image.Exit && s.entry == nil && m.hasResult[s.Function] {
			s.entry = []captureplan.Piece{{Text: "?"}}
		}
	}
}

// fits reports whether the site can belong to the function.
func (s *site) fits(function *debuginfo.Function) bool {
	return debuginfo.FunctionFits(function.Symbol(), function.Defined(), s.symbol, s.file)
}

// described returns the address whose debug information applies to the site.
func (s *site) described() uint64 {
	if s.thunk != nil {
		return s.thunk.MethodAddress
	}
	return s.Address
}

func (m *module) planSite(unit *debuginfo.Unit, checker placement.Checker, s *site) {
	if s.Kind == image.Exit && s.IsMember() {
		return // it has no address of its own; see markUnknownResults
	}
	host := unit.FunctionAt(s.described())
	if host == nil {
		s.showUnknown()
		return
	}
	if s.thunk != nil {
		m.planThunk(checker, host, s)
		return
	}
	function, byConvention := m.functionOf(host, s)
	if function == nil {
		m.planUnscoped(host, s)
		return
	}
	signature := function.Signature()
	if signature == nil {
		s.showUnknown()
		return
	}
	m.hasResult[s.Function] = signature.Result.Underlying().Kind != debuginfo.Void
	call := placement.Unknown(signature)
	if byConvention {
		call = m.confirmedPlaces(checker, host, signature)
	} else if function == host && m.atBoundary(s) && m.keepsResult(host, signature) {
		call.Result = m.convention.Assign(signature).Result
	}
	p := m.newValuePlan(s)
	if s.Kind == image.Enter {
		l := m.newLocator(unit, checker, host, function, s)
		if l.maySplitObjects() {
			p.ifStored = l.outsideFrame
		}
		p.arguments(signature, call, l.find)
	} else if m.hasResult[s.Function] {
		p.value(signature.Result, m.resultObject(host, s, call.Result))
	}
	s.code = append(s.code, p.code...)
	s.entry = p.pieces
}

// planUnscoped names the parameters at a site that could be any inlined copy of its function.
func (m *module) planUnscoped(host *debuginfo.Function, s *site) {
	s.showUnknown()
	if s.Kind != image.Enter {
		return // see markUnknownResults
	}
	copies := slices.DeleteFunc(host.AllInlined(), func(f *debuginfo.Function) bool { return !s.fits(f) })
	isOverload := func(f *debuginfo.Function) bool { return !f.IsCopyOf(copies[0]) }
	if len(copies) == 0 || slices.ContainsFunc(copies, isOverload) {
		return
	}
	if signature := copies[0].Signature(); signature != nil {
		p := m.newValuePlan(s)
		p.arguments(signature, placement.Unknown(signature), func(debuginfo.Parameter) object { return nil })
		s.entry = p.pieces
		m.hasResult[s.Function] = signature.Result.Underlying().Kind != debuginfo.Void
	}
}

// functionOf finds the copy of its function that a site belongs to, or nil. The calling convention holds only
// for the function itself, at its first instruction and at a ret.
func (m *module) functionOf(host *debuginfo.Function, s *site) (function *debuginfo.Function, byConvention bool) {
	if m.atBoundary(s) {
		// The rewriter may have moved the site into what the debug information counts as inlined code.
		isOwn := func(symbol debuginfo.Symbol) bool { return s.isNamed(symbol) && !debuginfo.IsClone(symbol.Name) }
		if slices.ContainsFunc(m.binary.SymbolsAt(host.Ranges[0].Start), isOwn) {
			return host, true
		}
		if s.fits(host) {
			return host, false
		}
	}
	scopes := slices.DeleteFunc(host.Scopes(s.Address), func(scope *debuginfo.Function) bool { return debuginfo.IsHook(scope.Symbol()) })
	if len(scopes) == 0 {
		return nil, false
	}
	function = scopes[len(scopes)-1]
	// From gcc 13 the site of an inlined call can be left without a scope. If the call is recursive, the name fits anyway.
	mayBeInlinedCopy := function == host && slices.ContainsFunc(host.AllInlined(), host.IsCopyOf)
	if mayBeInlinedCopy || !s.fits(function) {
		return nil, false
	}
	return function, false
}

// isNamed reports whether a symbol is that of the site's function, in any form if that is a constructor or destructor.
func (s *site) isNamed(symbol debuginfo.Symbol) bool {
	return mangle.Canonical(symbol.Name) == mangle.Canonical(s.symbol)
}
