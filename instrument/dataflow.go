package instrument

import (
	"slices"

	"cwrap/instrument/internal/isa"
)

// operand is the argument of a hook or macro marker.
type operand struct {
	named   bool        // the marker names the symbol
	arg     isa.Operand // otherwise, where the address is,
	text    string      // and that as written; empty for a call's argument
	isPlace bool        // arg is memory at that address, and not memory that holds it
	symbols []*symbol   // what it can be; nil for anything
}

// traceValues finds, by a forward fixed point, the symbols that each register and stack slot may hold:
//
//	in(entry) = nothing known but the stack pointer
//	in(n)     = join of run(p, in(p)) over all predecessors p
//
// Only nodes where paths meet keep their state. Each value can only grow, from one symbol to a set to unknown,
// and a node that is visited too often forgets more, so the work is linear.
func (b *body) traceValues() {
	if !b.needsValues() {
		return
	}
	b.hasValues = true
	known := &values{numbers: map[string]int32{}, escaped: map[value]bool{}, objects: b.file.anchors.objects}
	order := b.postorder()
	slices.Reverse(order)
	s := solver{body: b, in: make([]*joinPoint, len(b.nodes)), work: newWorklist(order)}
	s.machine = machine{values: known, file: b.file, syntax: b.function.syntax, Convention: b.file.target.Convention()}
	s.machine.registers[s.machine.Stack] = value{kind: inFrame}
	s.flowInto(0, s.machine.state)
	s.solve()
	// A label that nothing seems to reach is dead, or reached in a way that the graph does not show.
	for at := range b.hub() {
		if n := &b.nodes[at]; n.foreign || s.in[at] == nil && n.labelled && len(b.predecessors.of(at)) == 0 {
			s.flowInto(at, state{})
			s.solve()
		}
	}
	for at := range b.hub() {
		if s.in[at] != nil {
			s.runFrom(at, true)
		}
	}
}

// needsValues reports whether anything cannot be read straight off its line.
func (b *body) needsValues() bool {
	if slices.ContainsFunc(b.hooks, func(h *hook) bool { return !h.named }) ||
		slices.ContainsFunc(b.macros, func(m *macro) bool { return !m.named }) ||
		slices.ContainsFunc(b.function.uses, func(s *symbol) bool { return s.traits&isHook != 0 || s.name == verbosity }) {
		return true
	}
	if len(b.nodes) == 0 {
		return false
	}
	if (b.unhooked || b.isCoroutineBody()) && len(b.nodes[b.hub()].targets) > 0 {
		return true
	}
	watchesCalls := b.function.callsLibrary || slices.ContainsFunc(b.function.uses, func(s *symbol) bool { return s.traits&needsControlSite != 0 })
	return watchesCalls && slices.ContainsFunc(b.nodes, func(n node) bool { return n.indirect })
}

type solver struct {
	*body
	machine machine
	in      []*joinPoint
	work    *worklist
}

// joinPoint is what holds on every path into a node.
type joinPoint struct {
	state
	visits int
}

func (s *solver) solve() {
	for at := range s.work.drain {
		s.in[at].visits++
		s.runFrom(at, false)
	}
}

func (s *solver) flowInto(at int32, out state) {
	if s.in[at] == nil {
		s.in[at] = &joinPoint{state: out}
	} else if in := s.in[at]; !s.machine.merge(&in.state, &out, in.visits >= maxVisits) {
		return
	}
	s.work.add(at)
}

// runFrom runs up to the next label. The final run only observes, since the states are settled by then.
func (s *solver) runFrom(at int32, final bool) {
	for s.machine.state = s.in[at].state; ; at++ {
		n := &s.nodes[at]
		if final {
			s.observe(at)
		}
		s.step(n)
		ends := n.fallsThrough && (s.nodes[at+1].labelled || s.nodes[at+1].foreign)
		if !final {
			for _, target := range n.targets {
				s.flowInto(target, s.stateFor(n, target))
			}
			if ends {
				s.flowInto(at+1, s.machine.state)
			}
		}
		if ends || !n.fallsThrough {
			return
		}
	}
}

func (s *solver) step(n *node) {
	switch {
	case n.kind == callNode && !n.tail:
		s.machine.call()
	case n.kind == userNode:
		s.machine.runUnknown(s.userEffects(n)...)
	case n.kind == markerNode && n.effect != nil:
		s.machine.clobberResults(n.effect)
	case n.kind != plainNode:
	case s.effectOf(n).Action == isa.Unknown:
		s.machine.runUnknown(n.effect)
	default:
		s.machine.run(n.effect)
	}
}

// stateFor adds what the unwinder does on the way to a landing pad.
func (s *solver) stateFor(from *node, target int32) state {
	if !s.nodes[target].landing || from.kind != callNode && from.kind != plainNode {
		return s.machine.state
	}
	unwound := s.machine
	unwound.call()
	unwound.registers[unwound.Stack] = unwound.registers[unwound.Stack].plus(int64(from.popped))
	if !s.hasCFI {
		unwound.registers[unwound.Stack] = value{}
	}
	return unwound.state
}

// observe notes what the passes that follow need to know about the state before a node.
func (s *solver) observe(at int32) {
	n, m := &s.nodes[at], &s.machine
	if n.indirect && len(s.effectOf(n).Operands) == 1 {
		if callees := m.symbols(m.read(n.effect.Operands[0])); len(callees) == 1 {
			n.becomeCallOf(callees[0])
		}
		stack := m.registers[m.Stack]
		hasGrown := stack.onStack() && stack != value{kind: inFrame}
		n.inFrame = hasGrown || stack.kind == unknownValue && m.registers[m.Frame].onStack()
	}
	switch {
	case n.callee != nil && n.callee.traits&isHook != 0:
		n.hook = &hook{node: at, operand: operand{symbols: m.symbols(m.registers[m.HookFunction])}}
	case n.hook != nil && !n.hook.named && n.hook.isPlace:
		n.hook.symbols = m.symbols(m.address(n.hook.arg))
	case n.hook != nil && !n.hook.named:
		n.hook.symbols = m.symbols(m.read(n.hook.arg))
	case n.kind == markerNode && n.hook == nil:
		if macro := s.macroAt(at); !macro.named {
			macro.symbols = m.symbols(m.read(macro.arg))
		}
	case n.kind == plainNode:
		s.observeInstruction(n)
	case n.callee != nil && !n.tail:
		if register, _ := s.file.target.StandsForInstruction(n.callee.name); register >= 0 {
			n.setsVerbosity = m.isVerbosity(m.registers[register])
		}
	}
}

func (m *machine) isVerbosity(address value) bool {
	return slices.ContainsFunc(m.symbols(address), func(s *symbol) bool { return s.name == verbosity })
}

func (s *solver) observeInstruction(n *node) {
	e, m := s.effectOf(n), &s.machine
	for _, result := range e.Operands[:e.Results] {
		if m.isVerbosity(m.address(result)) {
			n.setsVerbosity = true
		}
	}
	if e.Results != 1 {
		return
	}
	if r := e.Operands[0].Register; r.Class != isa.General || r.Size < 4 || int(r.Number) == m.Stack {
		return
	}
	// A stack address is never dropped: the unwind information may depend on it.
	switch e.Action {
	case isa.Copies, isa.CopiesIf:
		source := e.Operands[1]
		harmless := source.Kind != isa.InMemory || m.read(source).symbolic() || m.address(source).onStack()
		n.pure = harmless && !source.Register.IsWhole(m.Stack) && !m.read(source).onStack()
	case isa.TakesAddress:
		n.pure = m.address(e.Operands[1]).symbolic()
	case isa.Adds: // nothing tests the flags that forming an address sets
		n.pure = m.calculate(e).symbolic()
	}
}
