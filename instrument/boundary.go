package instrument

import (
	"slices"
	"strings"

	"cwrap/instrument/internal/isa"
)

type boundaryBinder struct {
	*body
	edits   *editor
	records *recordTable
	lookups *lookupSet
	tally   *tally
}

// bind puts sites at the entry, returns and tail calls of a function that has no hooks. The red zone
// and the flags are dead at all three.
func (b boundaryBinder) bind() {
	if !b.unhooked || len(b.nodes) == 0 || slices.ContainsFunc(b.hooks, b.showsHostIsHooked) {
		return
	}
	r := b.records.recordOfHost(b.function)
	if reason := b.whyUntraced(r); reason != "" {
		b.tally.explain(b.function, b.function.line, "not traced: "+reason)
		return
	}
	b.tally.explain(b.function, b.function.line, "traced at its entry, returns and tail calls")
	entry := &hook{record: b.records.trace(r)}
	if !placeEntryAfterPrologue(b.body, b.edits, entry) {
		b.edits.placeEntry(entry)
	}
	b.tally.Boundary++
	for at := range b.hub() {
		if n := &b.nodes[at]; n.kind == returnNode {
			b.edits.addSiteBefore(n, r.stub(true))
			b.tally.Boundary++
		}
		b.addTailCallSite(at, r)
	}
}

func (b *body) showsHostIsHooked(h *hook) bool {
	return b.skipsInlined || slices.ContainsFunc(h.symbols, func(s *symbol) bool { return s.ownedBy(b.function.symbol) })
}

// addTailCallSite adds an exit site if the node is, or may turn out to be, a tail call.
func (b boundaryBinder) addTailCallSite(at int32, r *record) (added bool) {
	switch n := &b.nodes[at]; {
	case n.tail, b.isComputed(at) && len(b.nodes[b.hub()].targets) == 0:
		b.edits.addSiteBefore(n, r.stub(true))
	case b.mayLeave(at):
		b.edits.addSiteBefore(n, b.lookups.forTailCall(n, r, b.edits).stub())
	default:
		return false
	}
	b.tally.Boundary++
	return true
}

// isComputed reports an indirect jump that has no jump table: a computed goto or a tail call.
func (b *body) isComputed(at int32) bool {
	return b.nodes[at].kind == jumpNode && b.nodes[at].indirect && b.tables[at] == nil && !b.switchesStack(at)
}

// switchesStack reports the jump of a non-local goto or __builtin_longjmp, which follows a load of the stack pointer.
func (b *body) switchesStack(at int32) bool {
	for before := at - 1; before >= max(0, at-3) && b.nodes[before].kind == plainNode; before-- {
		e, registers := b.effectOf(&b.nodes[before]), b.file.target.Convention()
		if e.Action == isa.Copies && e.Operands[0].Register.IsWhole(registers.Stack) && !e.Operands[1].Register.IsWhole(registers.Frame) {
			return !b.masksStack(before)
		}
	}
	return false
}

// masksStack reports whether a write of the stack pointer only ends the three instructions of -mtrack-speculation.
func (b *body) masksStack(write int32) bool {
	if write < 2 || b.nodes[write-2].kind != plainNode {
		return false
	}
	read := b.effectOf(&b.nodes[write-2])
	return read.Action == isa.Copies && read.Operands[1].Register.IsWhole(b.file.target.Convention().Stack) &&
		read.Operands[0] == b.effectOf(&b.nodes[write]).Operands[1]
}

// mayLeave reports a jump that only its target, at run time, shows to be a tail call or a computed goto.
func (b *body) mayLeave(at int32) bool {
	return b.isComputed(at) && len(b.nodes[b.hub()].targets) > 0 && !b.nodes[at].inFrame
}

// isStrubWrapper reports what is left of a function once -fstrub has split off its body.
func (fn *asmFunction) isStrubWrapper() bool {
	const bodyMark = ".strub."
	body := sourceName(fn.symbol.name) + bodyMark
	return !strings.Contains(fn.symbol.name, bodyMark) && slices.ContainsFunc(fn.uses, func(s *symbol) bool { return strings.HasPrefix(s.name, body) })
}

func (b *body) whyUntraced(r *record) string {
	calls := func(matches func(callee string) bool) bool {
		return slices.ContainsFunc(b.nodes, func(n node) bool { return n.callee != nil && matches(n.callee.name) })
	}
	switch {
	case r.excluded:
		return "it is excluded"
	case b.function.symbol.traits&isHook != 0:
		return "it is a hook"
	case b.function.isStrubWrapper():
		return "it only scrubs the stack after its body, which is traced"
	case b.isNaked():
		return "it is naked"
	case strings.HasSuffix(b.function.symbol.name, ".resolver"):
		return "gcc made it to choose among clones"
	case b.function.symbol.method != nil && b.passesOn(b.function.symbol.method):
		return "it is a thunk"
	case calls(isMorestack):
		return "the linker must find its split-stack prologue at its first byte"
	case calls(b.file.target.HidesReturns):
		return "inline retpolines hide its returns"
	case b.hasValues && b.mayLeaveOverRedZone():
		return "a computed jump may be a tail call, and the red zone may be in use there"
	}
	return ""
}

// passesOn reports whether a thunk goes on to its method, rather than having it inlined.
func (b *body) passesOn(method *symbol) bool {
	isMethod := func(s *symbol) bool {
		return s != nil && s != b.function.symbol && !strings.Contains(s.name, ".part.") && method.resolved().ownedBy(s.resolved())
	}
	return !method.defined() || slices.ContainsFunc(b.function.uses, isMethod) ||
		slices.ContainsFunc(b.nodes, func(n node) bool { return isMethod(n.callee) }) ||
		strings.Contains(b.file.src[b.function.start:b.function.end], ".LTHUNK")
}

func (b *body) mayLeaveOverRedZone() bool {
	if _, has := b.file.target.(isa.RedZoner); !has {
		return false
	}
	mayLeave, usesRedZone := false, false
	for at := range b.hub() {
		n := &b.nodes[at]
		mayLeave = mayLeave || b.mayLeave(at)
		usesRedZone = usesRedZone || n.effect != nil && slices.ContainsFunc(n.effect.Operands, func(arg isa.Operand) bool {
			return arg.Base.IsWhole(b.file.target.Convention().Stack) && arg.Offset < 0
		})
	}
	return mayLeave && usesRedZone
}
