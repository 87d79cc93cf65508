package diff

import (
	"cmp"
	"slices"
)

// maxCandidates bounds the pairs of stacks whose likeness is measured. Beyond it they pair in order.
const maxCandidates = 1 << 18

// A stackTree is all the calls of one thread or fiber.
type stackTree struct {
	id    int // in its trace
	name  string
	root  nodeID
	entry uint32     // the function it started with
	mix   [64]uint32 // calls, by a hash of their function
}

// likeness is 1 for stacks that call each function equally often, and 0 for those that share none.
func likeness(a, b *stackTree) float64 {
	var shared, all uint64
	for i := range a.mix {
		shared += uint64(min(a.mix[i], b.mix[i]))
		all += uint64(max(a.mix[i], b.mix[i]))
	}
	return float64(shared) / float64(max(all, 1))
}

// A pairing matches the stacks of two runs by what they did, since thread ids and order change from run to run.
type pairing struct {
	stacks  [2][]*stackTree
	partner map[*stackTree]*stackTree
}

// pairStacks returns every stack once: A's in order, with nil for a missing partner, then the rest of B's.
func pairStacks(stacks [2][]*stackTree) (pairs [][2]*stackTree) {
	p := pairing{stacks: stacks, partner: map[*stackTree]*stackTree{}}
	p.pairBy(func(s *stackTree) uint32 { return uint32(s.root) })
	p.pairAlike()
	p.pairBy(func(s *stackTree) uint32 { return s.entry })
	// Both programs began somewhere, however little they have in common.
	firstIsSingle := func(s side) bool { return len(stacks[s]) > 0 && p.partner[stacks[s][0]] == nil }
	if firstIsSingle(sideA) && firstIsSingle(sideB) {
		p.join(stacks[sideA][0], stacks[sideB][0])
	}
	for _, a := range stacks[sideA] {
		pairs = append(pairs, [2]*stackTree{a, p.partner[a]})
	}
	for _, b := range p.single(sideB) {
		pairs = append(pairs, [2]*stackTree{nil, b})
	}
	return pairs
}

func (p *pairing) join(a, b *stackTree) { p.partner[a], p.partner[b] = b, a }

func (p *pairing) single(s side) []*stackTree {
	return slices.DeleteFunc(slices.Clone(p.stacks[s]), func(stack *stackTree) bool { return p.partner[stack] != nil })
}

// pairBy pairs stacks with equal keys, in order.
func (p *pairing) pairBy(key func(*stackTree) uint32) {
	waiting := map[uint32][]*stackTree{}
	for _, b := range p.single(sideB) {
		waiting[key(b)] = append(waiting[key(b)], b)
	}
	for _, a := range p.single(sideA) {
		if queue := waiting[key(a)]; len(queue) > 0 {
			p.join(a, queue[0])
			waiting[key(a)] = queue[1:]
		}
	}
}

// pairAlike pairs the most similar stacks first, among those that start alike or share half their calls.
func (p *pairing) pairAlike() {
	singleA, singleB := p.single(sideA), p.single(sideB)
	if len(singleA)*len(singleB) > maxCandidates {
		return
	}
	type candidate struct {
		a, b  *stackTree
		score float64
	}
	var candidates []candidate
	for _, a := range singleA {
		for _, b := range singleB {
			score := likeness(a, b)
			if a.entry == b.entry {
				score++
			}
			if score >= 0.5 {
				candidates = append(candidates, candidate{a, b, score})
			}
		}
	}
	slices.SortStableFunc(candidates, func(x, y candidate) int { return cmp.Compare(y.score, x.score) })
	for _, c := range candidates {
		if p.partner[c.a] == nil && p.partner[c.b] == nil {
			p.join(c.a, c.b)
		}
	}
}
