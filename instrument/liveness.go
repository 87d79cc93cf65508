package instrument

import "slices"

// demand is which registers are read later.
type demand struct {
	program registerSet // by code that stays
	hooks   registerSet // by a hook that goes, or by what only feeds one
}

// dropHookLoads removes instructions whose only use was to set up a hook. It solves, backwards:
//
//	out(n) = union of in(s) over all successors s
//	in(n)  = out(n) - defines(n) + reads(n)
//
// where the reads of a pure instruction count for whoever needs its result, and for nobody else.
func (f *function) dropHookLoads() {
	if f.KeepHookCalls || !slices.ContainsFunc(f.hooks, func(h *hook) bool { return !h.named }) {
		return
	}
	in, work := make([]demand, len(f.nodes)), newWorklist(f.postorder())
	after := func(at int32) (out demand) {
		for next := range f.successors(at) {
			out.program, out.hooks = out.program|in[next].program, out.hooks|in[next].hooks
		}
		return out
	}
	for at := range work.sweepAll {
		d := f.demandBefore(&f.nodes[at], after(at))
		if d = (demand{d.program | in[at].program, d.hooks | in[at].hooks}); d != in[at] {
			in[at] = d
			for _, before := range f.predecessors.of(at) {
				work.add(before)
			}
		}
	}
	for at := range f.hub() {
		if n := &f.nodes[at]; n.pure {
			out, result := after(at), setOf(n.effect.Args[0].Reg)
			n.removed = n.removed || out.program&result == 0 && out.hooks&result != 0
		}
	}
}

func (f *function) demandBefore(n *node, out demand) demand {
	var reads, defines registerSet
	switch {
	case n.kind == callNode:
		return f.demandOfCall(n, out)
	case n.kind == returnNode, n.kind == userNode, n.indirect, n.kind == plainNode && n.effect == nil:
		reads = allRegisters
	case n.hook != nil && n.hook.lookup == nil:
		return demand{out.program, out.hooks | setOf(n.hook.arg.Reg, n.hook.arg.Base, n.hook.arg.Index)}
	case n.hook != nil:
		reads = setOf(n.hook.arg.Reg, n.hook.arg.Base, n.hook.arg.Index)
	case n.kind == plainNode, n.kind == markerNode:
		reads, defines = n.effect.reads, n.effect.defines
	}
	in := demand{out.program &^ defines, out.hooks &^ defines}
	if n.pure {
		if result := setOf(n.effect.Args[0].Reg); out.program&result == 0 && out.hooks&result != 0 {
			in.hooks |= reads
			return in
		}
	}
	in.program |= reads
	return in
}

func (f *function) demandOfCall(n *node, out demand) demand {
	var target registerSet
	if n.indirect {
		target = f.effectOf(n).reads
	}
	if n.hook == nil {
		// gcc may know that the callee leaves some registers alone, so none is taken to be overwritten.
		if out.program |= argumentRegisters | target; n.tail {
			out.program = allRegisters
		}
		return out
	}
	in := out
	if n.tail {
		in.program |= allRegisters &^ callerSaved
	} else {
		in = demand{out.program &^ callerSaved, out.hooks &^ callerSaved}
	}
	in.hooks |= 1<<rdi | 1<<rsi | target
	if n.hook.lookup != nil {
		in.program |= 1 << rdi
	}
	return in
}
