package selection

import (
	"slices"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace"
)

// selector applies the rules and --thread, with the meaning that the rules have in the runtime.
type selector struct {
	trace     *trace.Trace
	rules     *filter.Rules
	threads   *threadChoice
	roles     []filter.Role // by function
	stacks    []*selectedStack
	processes map[*trace.Process]*selectedProcess
}

type selectedStack struct {
	process *selectedProcess
	open    []filter.Role // of each open call; Shown if it was
	depth   uint32        // open calls that were shown
	under   int           // open calls with that role
	pruned  int
}

type selectedProcess struct {
	begun     bool     // --from is satisfied
	uncounted []uint64 // by function: calls outside --under or before --from, which take no number
	unknown   []uint64 // by function: calls whose number the trace does not tell
}

func newSelector(t *trace.Trace, rules *filter.Rules, threads *threadChoice) *selector {
	s := &selector{trace: t, rules: rules, threads: threads, processes: map[*trace.Process]*selectedProcess{}}
	s.roles = rules.Roles(t.Names())
	for i := range t.Functions {
		if t.CountsOnly && s.roles[i]&filter.Shown == 0 {
			t.Counts[i] = 0
		}
	}
	return s
}

// cloneFor returns a selector with the same rules, for another Reader of the same file.
func (s *selector) cloneFor(t *trace.Trace) *selector {
	return &selector{trace: t, rules: s.rules, threads: s.threads, roles: s.roles, processes: map[*trace.Process]*selectedProcess{}}
}

func (s *selector) apply(events []trace.Event, _ bool) []trace.Event {
	for len(s.stacks) < len(s.trace.Stacks) {
		s.stacks = append(s.stacks, &selectedStack{})
	}
	kept := 0
	for i := range events {
		e := &events[i]
		stack := s.stacks[e.Stack]
		if stack.process == nil {
			stack.process = s.process(s.trace.Stacks[e.Stack].Process)
		}
		var keep bool
		switch e.Kind {
		case trace.Enter:
			keep = s.enter(stack, e)
		case trace.Exit:
			keep = stack.exit(e)
		default:
			keep = s.keepsOther(stack, e)
			e.Depth = stack.depth
		}
		if keep {
			events[kept] = *e
			kept++
		}
	}
	return events[:kept]
}

const noCallPasses = "no call passes the filters"

func (s *selector) whyEmpty() string { return noCallPasses }

func (s *selector) process(p *trace.Process) *selectedProcess {
	if s.processes[p] == nil {
		state := &selectedProcess{begun: len(s.rules.From) == 0}
		if parent := s.processes[p.ForkedFrom]; parent != nil {
			state.begun = parent.begun
			state.uncounted = slices.Clone(parent.uncounted)
		}
		s.processes[p] = state
	}
	return s.processes[p]
}

func (s *selector) enter(stack *selectedStack, e *trace.Event) bool {
	role, p := s.roles[e.Func], stack.process
	if role&filter.Under != 0 {
		stack.under++
	}
	if role&filter.Prune != 0 {
		stack.pruned++
	}
	p.begun = p.begun || role&filter.From != 0
	shown := s.inScope(stack)
	if e.Flags&trace.NoStart == 0 {
		if !shown {
			*counter(&p.uncounted, e.Func)++
		} else if int(e.Func) < len(p.uncounted) {
			e.Number -= min(e.Number, p.uncounted[e.Func])
		}
	}
	isChosen := role&filter.Shown != 0 && stack.pruned == 0 && s.threads.has(e.Thread)
	withinDepth := s.rules.Depth == 0 || uint(stack.depth) < s.rules.Depth
	shown = shown && isChosen && withinDepth
	if shown {
		shown = s.withinLimit(p, e) // which counts the call
	}
	if shown {
		e.Depth = stack.depth
		stack.depth++
	} else {
		role &^= filter.Shown
	}
	stack.open = append(stack.open, role)
	return shown
}

func (s *selector) inScope(stack *selectedStack) bool {
	return stack.process.begun && (stack.under > 0 || len(s.rules.Under) == 0)
}

func (s *selector) withinLimit(p *selectedProcess, e *trace.Event) bool {
	if s.rules.Limit == 0 || e.Flags&trace.NoStart != 0 {
		return true
	}
	number := e.Number
	if number == 0 {
		seen := counter(&p.unknown, e.Func)
		*seen++
		number = *seen
	}
	if number > s.rules.Limit {
		s.trace.Functions[e.Func].Limited = true
	}
	return number <= s.rules.Limit
}

func (stack *selectedStack) exit(e *trace.Event) bool {
	role := stack.open[len(stack.open)-1]
	stack.open = stack.open[:len(stack.open)-1]
	if role&filter.Under != 0 {
		stack.under--
	}
	if role&filter.Prune != 0 {
		stack.pruned--
	}
	if role&filter.Shown == 0 {
		return false
	}
	stack.depth--
	e.Depth = stack.depth
	return true
}

// keepsOther decides on an event that is neither Enter nor Exit. A message goes with its call.
func (s *selector) keepsOther(stack *selectedStack, e *trace.Event) bool {
	if len(stack.open) > 0 {
		return stack.open[len(stack.open)-1]&filter.Shown != 0
	}
	return s.threads.has(e.Thread) && (e.Kind == trace.Gap || s.inScope(stack))
}

func counter(counters *[]uint64, function uint32) *uint64 {
	if missing := int(function) + 1 - len(*counters); missing > 0 {
		*counters = append(*counters, make([]uint64, missing)...)
	}
	return &(*counters)[function]
}
