package captureplanner

import (
	"bytes"
	"slices"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// locator finds parameters at one site by their DWARF locations. gcc's locations are good enough for a debugger,
// but in some known cases they are false. Those are left out.
type locator struct {
	translator
	build          debuginfo.Build
	host           *debuginfo.Function
	site           uint64
	inlined        bool
	cloned         bool
	beforePrologue bool
	framePointer   bool
	doubtful       []int // see doubtfulParameters
}

func (m *module) newLocator(unit *debuginfo.Unit, host, function *debuginfo.Function, s *site) *locator {
	l := &locator{
		translator:     translator{frameAddress: m.frameAddress(s)},
		build:          host.Build(),
		host:           host,
		site:           s.Address,
		inlined:        function != host,
		cloned:         m.isClone(host),
		beforePrologue: m.atBoundary(s),
		doubtful:       m.doubtfulParameters(unit, host),
	}
	l.frameBase = l.address(host.FrameBase())
	l.framePointer = !bytes.HasPrefix(l.frameAddress, stackPointer())
	return l
}

func (l *locator) find(parameter debuginfo.Parameter) object {
	if l.build.Optimised && !l.build.Tracked {
		return nil
	}
	location, listed := parameter.LocationAt(l.site)
	if l.beforePrologue && !l.inlined {
		location, listed = parameter.LocationOnEntry(l.host)
	}
	if l.build.Optimised && !l.beforePrologue && isRegisterPair(location) {
		return nil // gcc goes on naming the pair after one half has been overwritten
	}
	if listed && !l.beforePrologue && usesX87(parameter.Type) {
		return nil // gcc loses track of which value is where as the x87 stack moves
	}
	if !listed && !l.inlined && isConstant(location) && (!l.cloned || !parameter.IsOneWord()) {
		return nil // where gcc does not follow the argument, it gives the constant that the function assigns later
	}
	t := l.translator
	t.constantsOnly = slices.Contains(l.doubtful, parameter.Order) || (len(l.doubtful) > 0 && l.inlined)
	if listed && l.framePointer {
		t.frameBase = nil // in some functions with a frame pointer, gcc's lists are off by 8 bytes
	}
	found := slices.DeleteFunc(t.object(location), func(p part) bool {
		switch {
		case l.beforePrologue && !listed:
			return p.address != nil || !l.build.Tracked // its home has not been filled yet
		case l.build.Optimised && isPlainAggregate(parameter.Type.Underlying()):
			return p.address != nil && p.size == wholeObject // stores to members that nothing reads are dropped
		}
		return false
	})
	return l.withoutSplitObjects(parameter.Type.Underlying(), found)
}

// withoutSplitObjects hides the structs in the host's own frame from its inlined calls. From gcc 14, the members of
// such a struct may live in registers, and be stored only before a real call that is given its address.
func (l *locator) withoutSplitObjects(t *debuginfo.Type, found object) object {
	if l.build.Release < 14 || !l.build.Optimised || !l.inlined {
		return found
	}
	for i, p := range found {
		switch {
		case t.Kind == debuginfo.Reference && mayBeSplit(t.Target.Underlying()):
			found[i].referent = l.outsideFrame(found.read(0, 64))
		case p.address != nil && p.size == wholeObject && mayBeSplit(t):
			return nil // a copy that was made for this call
		}
	}
	return found
}

// mayBeSplit leaves out std::string, which points into itself and so has to stay in memory.
func mayBeSplit(t *debuginfo.Type) bool {
	isAggregate := t.Kind == debuginfo.Struct || t.Kind == debuginfo.Array
	return isAggregate && !t.IsEmpty() && !strings.HasPrefix(t.Name, "std::__cxx11::basic_string<")
}

// outsideFrame returns code for the address, or for null if that lies in the host's frame.
func (l *locator) outsideFrame(address captureplan.Code) captureplan.Code {
	if address == nil || l.frameAddress == nil {
		return captureplan.Constant(0)
	}
	// Plans cannot branch. Both differences are negative just for an address in the frame, and their sign makes a mask.
	belowTop, aboveBottom := address.With(captureplan.OpSubtract, l.frameAddress), stackPointer().Plus(-1).With(captureplan.OpSubtract, address)
	inFrame := belowTop.With(captureplan.OpAnd, aboveBottom).With(captureplan.OpShiftSigned, captureplan.Constant(63))
	return inFrame.With(captureplan.OpXor, captureplan.Constant(-1)).With(captureplan.OpAnd, address)
}

// isRegisterPair recognises the two neighbouring general registers that gcc keeps 16 bytes in as one value.
func isRegisterPair(location []byte) bool {
	if len(location) == 0 || location[0] < opRegister0 || location[0] >= opRegister0+captureplan.GeneralRegisters {
		return false
	}
	return bytes.HasPrefix(location[1:], []byte{opPiece, 8, location[0] + 1, opPiece})
}

// usesX87 reports whether a type that is shown has a long double in it.
func usesX87(t *debuginfo.Type) bool {
	t = t.Underlying()
	if !isShown(t) {
		return false
	}
	return t.Kind == debuginfo.X87 || (t.Count > 0 && usesX87(t.Target)) ||
		slices.ContainsFunc(t.Fields, func(field debuginfo.Field) bool { return usesX87(field.Type) })
}

func isPlainAggregate(t *debuginfo.Type) bool {
	return (t.Kind == debuginfo.Struct || t.Kind == debuginfo.Union || t.Count > 0) && t.Passing != debuginfo.ByReference
}
