package instrument

import (
	"slices"

	"cwrap/instrument/internal/isa"
)

// demand is which registers are read later.
type demand struct {
	program isa.RegisterSet // by code that stays
	hooks   isa.RegisterSet // by a hook that goes, or by what only feeds one
}

// dropHookLoads removes instructions whose only use was to set up a hook. It solves, backwards:
//
//	out(n) = union of in(s) over all successors s
//	in(n)  = out(n) - defines(n) + reads(n)
//
// where the reads of a pure instruction count for whoever needs its result, and for nobody else.
func (b *body) dropHookLoads() {
	if b.keepsHookCalls || !slices.ContainsFunc(b.hooks, func(h *hook) bool { return !h.named }) {
		return
	}
	in, work := make([]demand, len(b.nodes)), newWorklist(b.postorder())
	after := func(at int32) (out demand) {
		for next := range b.successors(at) {
			out.program, out.hooks = out.program|in[next].program, out.hooks|in[next].hooks
		}
		return out
	}
	for at := range work.sweepAll {
		d := b.demandBefore(&b.nodes[at], after(at))
		d = demand{d.program | in[at].program, d.hooks | in[at].hooks}
		if d != in[at] {
			in[at] = d
			for _, before := range b.predecessors.of(at) {
				work.add(before)
			}
		}
	}
	for at := range b.hub() {
		if n := &b.nodes[at]; n.pure {
			out, result := after(at), isa.SetOf(n.effect.Operands[0].Register)
			n.removed = n.removed || out.program&result == 0 && out.hooks&result != 0
		}
	}
}

func (b *body) demandBefore(n *node, out demand) demand {
	var reads, defines isa.RegisterSet
	switch {
	case n.kind == callNode:
		return b.demandOfCall(n, out)
	case n.kind == returnNode, n.kind == userNode, n.indirect, n.kind == plainNode && n.effect == nil:
		reads = isa.AllRegisters
	case n.hook != nil && n.hook.lookup == nil:
		return demand{out.program, out.hooks | isa.SetOf(n.hook.arg.Register, n.hook.arg.Base, n.hook.arg.Index)}
	case n.hook != nil:
		reads = isa.SetOf(n.hook.arg.Register, n.hook.arg.Base, n.hook.arg.Index)
	case n.kind == plainNode, n.kind == markerNode, n.kind == jumpNode && n.effect != nil:
		reads, defines = n.effect.Reads, n.effect.Defines
	}
	in := demand{out.program &^ defines, out.hooks &^ defines}
	if n.pure {
		if result := isa.SetOf(n.effect.Operands[0].Register); out.program&result == 0 && out.hooks&result != 0 {
			in.hooks |= reads
			return in
		}
	}
	in.program |= reads
	return in
}

func (b *body) demandOfCall(n *node, out demand) demand {
	var target isa.RegisterSet
	registers := b.file.target.Convention()
	if n.indirect {
		target = b.effectOf(n).Reads
	}
	if n.hook == nil {
		// gcc may know that the callee leaves some registers alone, so none is taken to be overwritten.
		out.program |= registers.Arguments | target
		if n.tail || n.callee == nil && !n.indirect { // a local thunk may jump through any
			out.program = isa.AllRegisters
		}
		return out
	}
	in := out
	if n.tail {
		in.program |= isa.AllRegisters &^ registers.CallerSaved
		if n.fallsThrough && n.effect != nil { // what its condition tests
			in.program |= n.effect.Reads
		}
	} else {
		in = demand{out.program &^ registers.CallerSaved, out.hooks &^ registers.CallerSaved}
	}
	in.hooks |= registers.HookArguments | target
	if n.hook.lookup != nil {
		in.program |= 1 << registers.HookFunction
	}
	return in
}
