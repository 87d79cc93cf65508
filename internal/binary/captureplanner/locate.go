package captureplanner

import (
	"bytes"
	"slices"
	"sync"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// locator finds parameters at a site where the calling convention does not place them. It needs two witnesses to agree:
// a DWARF location of a kind that gcc keeps true, which this file chooses, and the machine code, in evidence.go.
type locator struct {
	translator
	module         *module
	places         placement.Checker
	build          debuginfo.Build
	host, function *debuginfo.Function
	round          func() (cpu.Registers, bool) // the registers that a loop around the site or the call itself uses
	mistakable     [][]byte                     // see mistakableArguments
	site           uint64
	inlined        bool
	cloned         bool
	beforePrologue bool
	isListFrameOff bool // see translate
	mayBeMerged    bool
	live           cpu.Registers
	doubtful       []int // see doubtfulParameters
}

func (m *module) newLocator(unit *debuginfo.Unit, places placement.Checker, host, function *debuginfo.Function, s *site) *locator {
	l := &locator{
		module:         m,
		places:         places,
		build:          host.Build(),
		host:           host,
		function:       function,
		mistakable:     mistakableArguments(host, function, s.Address),
		site:           s.Address,
		inlined:        function != host,
		cloned:         m.isClone(host),
		beforePrologue: m.atBoundary(s),
		doubtful:       m.doubtfulParameters(unit, host),
	}
	l.target, l.frameAddress = m.target, m.frameAddress(s)
	l.frameBase = translator{target: m.target, evidence: unwindTables{}, frameAddress: l.frameAddress}.address(host.FrameBase())
	hasFramePointer := !bytes.HasPrefix(l.frameAddress.code, m.stackPointer())
	code := codeAtSite{Function: m.codeOf(host), site: s.Start(), frameRegister: m.processor.StackPointer, isEntry: l.beforePrologue}
	if hasFramePointer {
		code.frameRegister = m.processor.FramePointer
	}
	l.isListFrameOff = hasFramePointer || code.HasComputedFrame() && !l.beforePrologue
	l.evidence, l.live = code, code.Live(s.Start())
	l.round = sync.OnceValues(func() (cpu.Registers, bool) {
		used, inLoop := code.Round(s.Start())
		return used | code.ReadIn(function.Ranges), inLoop
	})
	l.mayBeMerged = l.inlined && l.build.MergesCalls && !code.HasOnePath(s.Start())
	if l.mayBeMerged {
		m.mergedIn = s.file
	}
	return l
}

func (l *locator) find(parameter debuginfo.Parameter) object {
	var found object
	switch {
	case l.build.Tracked && l.beforePrologue && !l.inlined:
		found = l.onEntry(parameter)
	case l.build.Tracked:
		found = l.tracked(parameter)
	case !l.beforePrologue && (!l.build.Optimised || !l.inlined):
		found = l.atHome(parameter)
	}
	return l.withoutSplitObjects(parameter.Type.Underlying(), found)
}

// onEntry finds what a clone, or a function with another convention, is passed.
func (l *locator) onEntry(parameter debuginfo.Parameter) object {
	location, listed := parameter.LocationOnEntry(l.host)
	if !l.isArgument(parameter, location, listed) {
		return nil
	}
	return slices.DeleteFunc(l.translate(parameter, location, listed), func(p part) bool {
		return !listed && p.address != nil || isPlainCopy(parameter, p) // a home that has not been filled yet
	})
}

// tracked finds what gcc's variable tracking has followed to the site.
func (l *locator) tracked(parameter debuginfo.Parameter) object {
	location, listed := parameter.LocationAt(l.site)
	// It follows a value by one register, which neither a pair nor a place on the moving x87 stack is.
	isFollowed := !l.isRegisterPair(location) && (!listed || !usesX87(parameter.Type))
	if l.mayBeMerged && !l.isInUse(location) || !isFollowed || !l.isArgument(parameter, location, listed) || l.mayBeMistaken(location) {
		return nil
	}
	if l.mayBeFirstRound(parameter, location) {
		return nil
	}
	return slices.DeleteFunc(l.translate(parameter, location, listed), func(p part) bool { return isPlainCopy(parameter, p) })
}

// isInUse reports a register that the code goes on to read. If gcc has merged calls, it describes one of them, and
// they have only the code in common.
func (l *locator) isInUse(location []byte) bool {
	register, ok := registerOf(location)
	return ok && l.live.Has(register)
}

// registerOf reads a location that is one register.
func registerOf(location []byte) (register cpu.Register, ok bool) {
	register, rest, ok := placement.LeadingRegister(location)
	return register, ok && len(rest) == 0
}

// atHome finds a parameter by the one place that it has throughout the function. Without tracking, only a slot of the
// frame is known to be the parameter's alone, and in optimised code only at the function's own entry.
func (l *locator) atHome(parameter debuginfo.Parameter) object {
	location, listed := parameter.LocationAt(l.site)
	if !l.build.Optimised && l.countsFromScratchRegister(location) {
		return l.wherePassed(parameter)
	}
	return slices.DeleteFunc(l.translate(parameter, location, listed), func(p part) bool {
		return l.build.Optimised && (p.address == nil || isPlainCopy(parameter, p))
	})
}

// countsFromScratchRegister recognises the location of an unused argument that came by its address. Even at -O0 gcc does
// not keep that address, and other values take its register.
func (l *locator) countsFromScratchRegister(location []byte) bool {
	return len(location) > 0 && location[0] >= opOffset0 && location[0] < opRegister &&
		l.processor.CallerSaved.Has(cpu.Register(location[0]-opOffset0))
}

// wherePassed finds such an argument after the prologue of its own function, if its address is still somewhere.
func (l *locator) wherePassed(parameter debuginfo.Parameter) object {
	if l.inlined {
		return nil
	}
	signature := l.host.Signature()
	i := slices.IndexFunc(signature.Parameters, func(p debuginfo.Parameter) bool { return p.Order == parameter.Order })
	if i < 0 {
		return nil
	}
	switch place := l.module.confirmedPlaces(l.places, l.host, signature).Parameters[i]; {
	case !place.Indirect:
	case !place.OnStack:
		return objectAt(l.module.passedIn(l.host, l.site, place.Registers[0].Register))
	case l.frameAddress.code != nil:
		return objectAt(l.frameAddress.code.Plus(int64(place.Stack) - l.processor.CallPushes).Load(8))
	}
	return nil
}

// isArgument leaves out a lone constant for the host's parameter, which may be what the function assigns to it later.
// Only a clone has arguments that are constant.
func (l *locator) isArgument(parameter debuginfo.Parameter, location []byte, listed bool) bool {
	return listed || l.inlined || !isConstant(location) || l.cloned && parameter.IsOneWord()
}

func (l *locator) translate(parameter debuginfo.Parameter, location []byte, listed bool) object {
	t := l.translator
	if slices.Contains(l.doubtful, parameter.Order) || len(l.doubtful) > 0 && l.inlined {
		t = translator{evidence: noEvidence{}}
	}
	if listed && l.isListFrameOff {
		// Lists count from the stack pointer. They can be off by the frame pointer's slot, or by a frame whose size is in a register.
		t.frameBase = operand{}
	}
	found := t.object(location)
	if parameter.Type.Underlying().Passing == debuginfo.ByReference || !l.build.Optimised {
		for i := range found {
			found[i].holds = nil // the memory is the object itself, and no copy that could be out of date
		}
	}
	return found
}

// isPlainCopy recognises a whole struct in memory, where the optimiser drops the stores to members that nothing reads.
func isPlainCopy(parameter debuginfo.Parameter, p part) bool {
	t := parameter.Type.Underlying()
	isAggregate := t.Kind == debuginfo.Struct || t.Kind == debuginfo.Union || t.Count > 0
	return isAggregate && t.Passing != debuginfo.ByReference && p.address != nil && p.size == wholeObject
}

// isRegisterPair recognises the two neighbouring general registers that gcc keeps 16 bytes in as one value.
func (l *locator) isRegisterPair(location []byte) bool {
	first, rest, ok := placement.LeadingRegister(location)
	return ok && l.isGeneral(uint64(first)) && bytes.HasPrefix(rest, []byte{opPiece, 8, location[0] + 1, opPiece})
}

// usesX87 reports whether a type that may be in registers has a long double in it.
func usesX87(t *debuginfo.Type) bool {
	t = t.Underlying()
	if t.Size > maxStructSize || t.IsEmpty() {
		return false
	}
	return t.Kind == debuginfo.X87 || (t.Count > 0 && usesX87(t.Target)) ||
		slices.ContainsFunc(t.Fields, func(field debuginfo.Field) bool { return usesX87(field.Type) })
}
