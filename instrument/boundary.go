package instrument

import (
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
)

// bindBoundaries puts sites at the entry, returns and tail calls of a function that has no hooks. The red zone
// and the flags are dead at all three.
func (f *function) bindBoundaries() {
	if !f.unhooked || len(f.nodes) == 0 || slices.ContainsFunc(f.hooks, f.showsHostIsHooked) {
		return
	}
	r := f.recordOfHost(f.unit)
	if reason := f.whyUntraced(r); reason != "" {
		f.explain(f.unit, f.unit.line, "not traced: "+reason)
		return
	}
	f.explain(f.unit, f.unit.line, "traced at its entry, returns and tail calls")
	if entry := (&hook{record: f.trace(r)}); !f.placeEntryAfterPrologue(entry) {
		f.placeEntry(entry)
	}
	f.stats.Boundary++
	for at := range f.hub() {
		if n := &f.nodes[at]; n.kind == returnNode {
			f.addSiteBefore(n, r.exitStub)
			f.stats.Boundary++
		}
		f.addTailCallSite(at, r)
	}
}

// mayBeUnhooked reports a function that the caller says has no hooks, unless a marker shows otherwise.
func (p *plan) mayBeUnhooked(u *unit) bool {
	if p.Unhooked == nil && p.Origin == nil {
		return false
	}
	// gcc takes a part out of a function after it has put the hooks in.
	whole, _, _ := strings.Cut(sourceName(u.symbol.name), ".part.")
	if s := p.file.symbols[whole]; u.symbol.hooked || s != nil && s.hooked {
		return false
	}
	if p.Origin != nil {
		return p.Origin("", strings.Clone(u.symbol.name), describe(whole)).Unhooked
	}
	return p.Unhooked(describe(whole))
}

func (f *function) showsHostIsHooked(h *hook) bool {
	return f.SkipInlined || slices.ContainsFunc(h.symbols, func(s *symbol) bool { return s.ownedBy(f.unit.symbol) })
}

// addTailCallSite adds an exit site if the node is, or may turn out to be, a tail call.
func (f *function) addTailCallSite(at int32, r *record) (added bool) {
	switch n := &f.nodes[at]; {
	case n.tail, f.isComputed(at) && len(f.nodes[f.hub()].targets) == 0:
		f.addSiteBefore(n, r.exitStub)
	case f.mayLeave(at):
		f.addSiteBefore(n, f.tailCallLookup(n, r).label)
	default:
		return false
	}
	f.stats.Boundary++
	return true
}

// isComputed reports an indirect jump that has no jump table: a computed goto or a tail call.
func (f *function) isComputed(at int32) bool {
	return f.nodes[at].kind == jumpNode && f.nodes[at].indirect && f.tables[at] == nil && !f.switchesStack(at)
}

// switchesStack reports the jump of a non-local goto or __builtin_longjmp, which follows a load of the stack pointer.
func (f *function) switchesStack(at int32) bool {
	for before := at - 1; before >= max(0, at-3) && f.nodes[before].kind == plainNode; before-- {
		if e := f.effectOf(&f.nodes[before]); e.action == copies && e.Args[0].Reg == x86asm.RSP && e.Args[1].Reg != x86asm.RBP {
			return true
		}
	}
	return false
}

// mayLeave reports a jump that only its target, at run time, shows to be a tail call or a computed goto.
func (f *function) mayLeave(at int32) bool {
	return f.isComputed(at) && len(f.nodes[f.hub()].targets) > 0 && !f.nodes[at].inFrame
}

// recordOfHost gives a clone the record of its function, and a thunk that of its method.
func (p *plan) recordOfHost(u *unit) *record {
	if method := u.symbol.method; method != nil {
		return p.recordOf(method.resolved())
	}
	if p.Origin != nil {
		return p.recordOf(u.symbol)
	}
	s := p.file.symbol(sourceName(u.symbol.name))
	if s.record == nil && !s.defined() {
		return p.makeRecord(s, u, localRecord)
	}
	return p.recordOf(s)
}

// sourceName returns the symbol of the function that gcc made a clone of, or renamed. A part stays a part.
func sourceName(name string) string {
	suffixes := []string{".lto_priv.", ".constprop.", ".isra.", ".strub."}
	if strings.Contains(name, ".part.") {
		suffixes = suffixes[:1]
	}
	for _, suffix := range suffixes {
		name, _, _ = strings.Cut(name, suffix)
	}
	return name
}

// isStrubWrapper reports what is left of a function once -fstrub has split off its body.
func (u *unit) isStrubWrapper() bool {
	const bodyMark = ".strub."
	body := sourceName(u.symbol.name) + bodyMark
	return !strings.Contains(u.symbol.name, bodyMark) && slices.ContainsFunc(u.uses, func(s *symbol) bool { return strings.HasPrefix(s.name, body) })
}

func (f *function) whyUntraced(r *record) string {
	has := func(test func(n node) bool) bool { return slices.ContainsFunc(f.nodes, test) }
	calls := func(prefix string) bool {
		return has(func(n node) bool { return n.callee != nil && strings.HasPrefix(n.callee.name, prefix) })
	}
	switch {
	case r.excluded:
		return "it is excluded"
	case f.unit.symbol.traits&isHook != 0:
		return "it is a hook"
	case f.unit.isStrubWrapper():
		return "it only scrubs the stack after its body, which is traced"
	case f.isNaked():
		return "it is naked"
	case strings.HasSuffix(f.unit.symbol.name, ".resolver"):
		return "gcc made it to choose among clones"
	case f.unit.symbol.method != nil && f.passesOn(f.unit.symbol.method):
		return "it is a thunk"
	case calls("__morestack"):
		return "the linker must find its split-stack prologue at its first byte"
	case calls(".LIND"):
		return "inline retpolines hide its returns"
	case f.values != nil && f.mayLeaveOverRedZone():
		return "a computed jump may be a tail call, and the red zone may be in use there"
	}
	return ""
}

// passesOn reports whether a thunk goes on to its method, rather than having it inlined.
func (f *function) passesOn(method *symbol) bool {
	isMethod := func(s *symbol) bool {
		return s != nil && s != f.unit.symbol && !strings.Contains(s.name, ".part.") && method.resolved().ownedBy(s.resolved())
	}
	return !method.defined() || slices.ContainsFunc(f.unit.uses, isMethod) ||
		slices.ContainsFunc(f.nodes, func(n node) bool { return isMethod(n.callee) }) ||
		strings.Contains(f.file.src[f.unit.start:f.unit.end], ".LTHUNK")
}

func (f *function) mayLeaveOverRedZone() bool {
	mayLeave, usesRedZone := false, false
	for at := range f.hub() {
		n := &f.nodes[at]
		mayLeave = mayLeave || f.mayLeave(at)
		usesRedZone = usesRedZone || n.effect != nil && slices.ContainsFunc(n.effect.Args, func(arg asmparse.Arg) bool {
			return arg.Base == x86asm.RSP && arg.Offset < 0
		})
	}
	return mayLeave && usesRedZone
}
