package captureplanner

import (
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// withoutSplitObjects hides the structs in the host's own frame from its inlined calls. The members of such a struct may
// live in registers, and be stored only before a real call that is given its address, or never.
func (l *locator) withoutSplitObjects(t *debuginfo.Type, found object) object {
	if !l.maySplitObjects() {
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

func (l *locator) maySplitObjects() bool {
	return l.splitsObjects(l.build.Release) && l.build.Optimised && l.inlined
}

// mayBeSplit leaves out std::string, which points into itself and so has to stay in memory.
func mayBeSplit(t *debuginfo.Type) bool {
	isAggregate := t.Kind == debuginfo.Struct || t.Kind == debuginfo.Array
	return isAggregate && !t.IsEmpty() && !strings.HasPrefix(t.Name, "std::__cxx11::basic_string<")
}

// outsideFrame returns code for the address, or for null if that lies in the host's frame.
func (l *locator) outsideFrame(address captureplan.Code) captureplan.Code {
	if address == nil || l.frameAddress.code == nil {
		return captureplan.Constant(0)
	}
	// Not every runtime can branch. Both differences are negative just for an address in the frame, and their sign makes a mask.
	belowTop, aboveBottom := address.With(captureplan.OpSubtract, l.frameAddress.code), l.stackPointer().Plus(-1).With(captureplan.OpSubtract, address)
	inFrame := belowTop.With(captureplan.OpAnd, aboveBottom).With(captureplan.OpShiftSigned, captureplan.Constant(63))
	return inFrame.With(captureplan.OpXor, captureplan.Constant(-1)).With(captureplan.OpAnd, address)
}
