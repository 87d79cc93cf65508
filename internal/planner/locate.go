package planner

import (
	"bytes"
	"slices"

	"cwrap/internal/debuginfo"
	"cwrap/internal/plan"
)

// locator finds parameters at one site by their DWARF locations. gcc's locations are good enough for a debugger,
// but in some known cases they are false. Those are left out.
type locator struct {
	translator
	unit           *debuginfo.Unit
	site           uint64
	inlined        bool
	beforePrologue bool
	framePointer   bool
	doubtful       []int // see doubtfulParameters
}

func (m *module) newLocator(unit *debuginfo.Unit, host, function *debuginfo.Function, s *site) *locator {
	l := &locator{
		translator:     translator{frameAddress: m.frameAddress(s)},
		unit:           unit,
		site:           s.Address,
		inlined:        function != host,
		beforePrologue: m.atEdge(s),
		doubtful:       m.doubtfulParameters(unit, host),
	}
	l.frameBase = l.address(host.FrameBase())
	l.framePointer = !bytes.HasPrefix(l.frameAddress, stackPointer())
	return l
}

func (l *locator) find(parameter debuginfo.Parameter) object {
	if l.unit.Optimised && !l.unit.Tracked {
		return nil
	}
	location, listed := parameter.LocationAt(l.site)
	if l.unit.Optimised && !l.beforePrologue && isRegisterPair(location) {
		return nil // gcc goes on naming the pair after one half has been overwritten
	}
	if listed && !l.beforePrologue && usesX87(parameter.Type) {
		return nil // gcc loses track of which value is where as the x87 stack moves
	}
	t := l.translator
	t.constantsOnly = slices.Contains(l.doubtful, parameter.Order) || (len(l.doubtful) > 0 && l.inlined)
	if listed && l.framePointer {
		t.frameBase = nil // in some functions with a frame pointer, gcc's lists are off by 8 bytes
	}
	return slices.DeleteFunc(t.object(location), func(p part) bool {
		switch {
		case l.beforePrologue && !listed:
			return p.address != nil || !l.unit.Tracked // its home has not been filled yet
		case l.unit.Optimised && isPlainAggregate(parameter.Type.Underlying()):
			return p.address != nil && p.size == wholeObject // stores to members that nothing reads are dropped
		}
		return false
	})
}

// isRegisterPair recognises the two neighbouring general registers that gcc keeps 16 bytes in as one value.
func isRegisterPair(location []byte) bool {
	if len(location) == 0 || location[0] < opRegister0 || location[0] >= opRegister0+plan.GeneralRegisters {
		return false
	}
	return bytes.HasPrefix(location[1:], []byte{opPiece, 8, location[0] + 1, opPiece})
}

// usesX87 reports whether a type that is shown has a long double in it.
func usesX87(t *debuginfo.Type) bool {
	if t = t.Underlying(); !isShown(t) {
		return false
	}
	return t.Kind == debuginfo.X87 || (t.Count > 0 && usesX87(t.Target)) ||
		slices.ContainsFunc(t.Fields, func(field debuginfo.Field) bool { return usesX87(field.Type) })
}

func isPlainAggregate(t *debuginfo.Type) bool {
	return (t.Kind == debuginfo.Struct || t.Kind == debuginfo.Union || t.Count > 0) && t.Passing != debuginfo.ByReference
}
