package opencalls

import (
	"cmp"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/machinecode"
)

// The calls that are open at an instruction are those whose entry site lies on a path to it, and whose exit site does not:
//
//	before(i) = the calls common to after(p), for each predecessor p
//	after(i)  = before(i), with one more call at an entry site, and one fewer at an exit site
//
// Paths agree, except where gcc has merged code that never returns. The danger is a path that does not exist. A call that does
// not return seems to lead to the code after it, and such code is always the target of a jump too. So an edge from a call to
// a jump's target is doubtful: it is followed last, and only to code that nothing else has reached, or that reaches no exit site.

// offset is a distance from the stack pointer at the function's entry.
type offset struct {
	bytes   int64
	isKnown bool
}

func (o offset) meet(other offset) offset {
	if o != other {
		return offset{}
	}
	return o
}

// entered is an open call.
type entered struct {
	site         image.Site
	stack        offset
	hasTwinSites bool // it may have begun at another
}

// state is what is known before an instruction.
type state struct {
	calls        []entered // outermost first; shared between states, so never changed
	isPartial    bool      // more may be open
	isReached    bool
	stack, frame offset // of the stack pointer and the frame pointer
}

func (s state) meet(other state) state {
	if !s.isReached {
		return other
	}
	met := state{isReached: true, stack: s.stack.meet(other.stack), frame: s.frame.meet(other.frame), calls: s.calls}
	if !slices.Equal(s.calls, other.calls) {
		met.calls = nil
		for i, call := range s.calls[:min(len(s.calls), len(other.calls))] {
			twin := other.calls[i]
			if call.site.Function != twin.site.Function {
				break
			}
			met.calls = append(met.calls, entered{call.site, call.stack.meet(twin.stack), call.hasTwinSites || twin.hasTwinSites || call.site != twin.site})
		}
	}
	met.isPartial = s.isPartial || other.isPartial || len(met.calls) < max(len(s.calls), len(other.calls))
	return met
}

func (s state) equals(other state) bool {
	return s.isReached == other.isReached && s.isPartial == other.isPartial && s.stack == other.stack && s.frame == other.frame &&
		slices.Equal(s.calls, other.calls)
}

// flow holds the states of one function in gcc's output.
type flow struct {
	steps  []machinecode.Step
	states []state

	sites       map[uint64][]image.Site
	successors  [][]int     // without the doubtful edges
	doubtful    []int       // the calls from which one leads to the next instruction that is no padding
	padOfEntry  map[int]int // edges that lead from before an entry site
	reachesExit []bool
	isUnsound   bool // entries and exits do not pair up
}

func newFlow(steps []machinecode.Step, entry uint64, sites map[uint64][]image.Site, pads []debuginfo.LandingPad) *flow {
	f := &flow{steps: steps, states: make([]state, len(steps)), sites: sites, padOfEntry: map[int]int{}}
	start, found := f.find(entry)
	if !found {
		return f
	}
	f.straightenSites()
	f.link(pads)
	f.findExits()
	f.spread(start, state{isReached: true, stack: offset{isKnown: true}})
	if f.isUnsound {
		clear(f.states)
		return f
	}
	for f.followDoubtfulEdge() {
	}
	return f
}

// find returns the instruction that an address lies in, and whether it starts there.
func (f *flow) find(address uint64) (at int, startsThere bool) {
	at, startsThere = slices.BinarySearchFunc(f.steps, address, func(s machinecode.Step, address uint64) int { return cmp.Compare(s.Address, address) })
	if !startsThere {
		at--
	}
	return at, startsThere
}

// before returns the state at the instruction that an address lies in.
func (f *flow) before(address uint64) state {
	if at, _ := f.find(address); at >= 0 && address < f.steps[at].End {
		return f.states[at]
	}
	return state{}
}

// straightenSites makes each site lead to the next instruction, whether it looks like a call, a jump or padding.
func (f *flow) straightenSites() {
	for at, step := range f.steps {
		if _, isSite := f.sites[step.Address]; isSite {
			f.steps[at] = machinecode.Step{Address: step.Address, End: step.End, GoesOn: true}
		}
	}
}

// next returns the instruction that follows, or -1 at the end of a part.
func (f *flow) next(at int) int {
	if at+1 == len(f.steps) || f.steps[at+1].Address != f.steps[at].End {
		return -1
	}
	return at + 1
}

func (f *flow) nextAfterPadding(at int) int {
	for at = f.next(at); at >= 0 && f.steps[at].IsPadding; {
		at = f.next(at)
	}
	return at
}

func (f *flow) link(pads []debuginfo.LandingPad) {
	f.successors = make([][]int, len(f.steps))
	isTarget, isPad := make([]bool, len(f.steps)), make([]bool, len(f.steps))
	for at, step := range f.steps {
		for _, target := range step.Targets {
			if to, inside := f.find(target); inside && !step.IsCall {
				f.successors[at], isTarget[to] = append(f.successors[at], to), true
			}
		}
	}
	for _, pad := range pads {
		if to, inside := f.find(pad.Pad); inside {
			isPad[to] = true
			f.linkPad(pad.Range, to)
		}
	}
	for at, step := range f.steps {
		switch next := f.nextAfterPadding(at); {
		case !step.GoesOn || next < 0 || f.steps[at].IsCall && isPad[next]:
		case f.steps[at].IsCall && slices.Contains(isTarget[at+1:next+1], true):
			f.doubtful = append(f.doubtful, at)
		default:
			f.successors[at] = append(f.successors[at], at+1)
		}
	}
}

// linkPad takes the first call of a range, since later ones may be such as never throw, and have other calls open. It may be a
// site: gcc believes that a hook can throw, outside the call that it begins or ends.
func (f *flow) linkPad(calls debuginfo.Range, pad int) {
	for at, isCode := f.find(calls.Start); isCode && at < len(f.steps) && f.steps[at].Address < calls.End; at++ {
		switch sites := f.sites[f.steps[at].Address]; {
		case sites != nil && sites[0].Kind == image.Enter:
			f.padOfEntry[at] = pad
			return
		case sites != nil && sites[0].Kind != image.Control, f.steps[at].IsCall:
			f.successors[at] = append(f.successors[at], pad)
			return
		}
	}
}

func (f *flow) findExits() {
	predecessors := make([][]int, len(f.steps))
	var pending []int
	for at, successors := range f.successors {
		for _, to := range successors {
			predecessors[to] = append(predecessors[to], at)
		}
		if slices.ContainsFunc(f.sites[f.steps[at].Address], func(s image.Site) bool { return s.Kind == image.Exit }) {
			pending = append(pending, at)
		}
	}
	for _, at := range f.doubtful {
		predecessors[at+1] = append(predecessors[at+1], at)
	}
	f.reachesExit = make([]bool, len(f.steps))
	for ; len(pending) > 0; pending = pending[1:] {
		if at := pending[0]; !f.reachesExit[at] {
			f.reachesExit[at] = true
			pending = append(pending, predecessors[at]...)
		}
	}
}

// followDoubtfulEdge follows one, and reports whether there was one to follow. A call that is made with no call open comes
// last: in traced code it is the stack protector's, which never returns.
func (f *flow) followDoubtfulEdge() bool {
	i := slices.IndexFunc(f.doubtful, func(at int) bool { return len(f.states[at].calls) > 0 })
	if i < 0 {
		i = slices.IndexFunc(f.doubtful, func(at int) bool { return f.states[at].isReached })
	}
	if i < 0 {
		return false
	}
	at := f.doubtful[i]
	f.doubtful = slices.Delete(f.doubtful, i, i+1)
	to := f.nextAfterPadding(at)
	if !f.states[to].isReached || !f.reachesExit[to] && len(f.states[at].calls) > 0 {
		f.successors[at] = append(f.successors[at], at+1)
		f.spread(at+1, f.states[at])
	}
	return true
}

func (f *flow) spread(start int, arriving state) {
	var pending []int
	arrive := func(at int, s state) {
		if met := f.states[at].meet(s); !met.equals(f.states[at]) {
			f.states[at], pending = met, append(pending, at)
		}
	}
	for arrive(start, arriving); len(pending) > 0; pending = pending[1:] {
		at := pending[0]
		if pad, ok := f.padOfEntry[at]; ok {
			arrive(pad, f.states[at])
		}
		s, isPossible := f.after(at)
		f.isUnsound = f.isUnsound || !isPossible
		for _, to := range f.successors[at] {
			if isPossible {
				arrive(to, s)
			}
		}
	}
}

func (f *flow) after(at int) (s state, isPossible bool) {
	s, step := f.states[at], f.steps[at]
	if s.stack.bytes += step.StackChange; step.LosesStack || !s.stack.isKnown {
		s.stack = offset{}
	}
	if step.SetsFramePointer {
		s.frame = s.stack
	}
	for _, site := range f.sites[step.Address] {
		if s, isPossible = s.past(site); !isPossible {
			return s, false
		}
	}
	return s, true
}

func (s state) past(site image.Site) (_ state, isPossible bool) {
	switch site.Kind {
	case image.Control:
	case image.Enter:
		s.calls = append(slices.Clip(s.calls), entered{site: site, stack: s.stack})
	case image.Lookup: // which call begins or ends here is known only at run time
		s.calls, s.isPartial = nil, true
	default:
		i := len(s.calls) - 1
		for s.isPartial && i >= 0 && s.calls[i].site.Function != site.Function {
			i--
		}
		if i < 0 || s.calls[i].site.Function != site.Function {
			return s, s.isPartial
		}
		s.calls = s.calls[:i]
	}
	return s, true
}
