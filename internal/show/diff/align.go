package diff

import "slices"

// Two lists of sibling calls are aligned greedily. At each mismatch, the cheapest edits that lead to
// a long match are taken (Ukkonen's furthest-reaching diagonals). If none is near, the nearest run that
// both lists contain serves as an anchor. Both searches are bounded, so the whole is linear.
const (
	syncLength    = 16      // this many equal calls in a row show that the lists are in step again
	maxEdits      = 128     // how far the exact search goes
	anchorLength  = 4       // equal calls in a row that make an anchor
	anchorHorizon = 1 << 18 // how far ahead anchors are sought
)

type editKind uint8

const (
	same     editKind = iota // equal calls
	changed                  // one call each, of the same function, that differ inside
	replaced                 // calls that only A has, and calls that only B has
)

// An edit consumes a calls of one list and b of the other.
type edit struct {
	kind editKind
	a, b int
}

// A region is a part of both lists that is still to be aligned.
type region struct {
	a, aEnd, b, bEnd int
	unanchored       bool // known to hold no anchor
	equal            bool // known to match
}

func (r region) sizes() (a, b int) { return r.aEnd - r.a, r.bEnd - r.b }

// An aligner yields the edits that turn one list into the other, as they are asked for.
type aligner struct {
	a, b    children
	regions []region // the next one is last
	ready   []edit
}

func newAligner(a, b children) aligner {
	return aligner{a: a, b: b, regions: []region{{aEnd: a.count, bEnd: b.count}}}
}

func (al *aligner) next() (edit, bool) {
	// A replacement may go on in the next region, and is yielded whole.
	for len(al.regions) > 0 && (len(al.ready) == 0 || len(al.ready) == 1 && al.ready[0].kind == replaced) {
		r := al.regions[len(al.regions)-1]
		al.regions = al.regions[:len(al.regions)-1]
		al.advance(r)
	}
	if len(al.ready) == 0 {
		return edit{}, false
	}
	first := al.ready[0]
	al.ready = al.ready[1:]
	return first, true
}

// emit queues an edit and takes it off the front of the region.
func (al *aligner) emit(r *region, e edit) {
	r.a += e.a
	r.b += e.b
	if last := len(al.ready) - 1; last >= 0 && e.kind != changed && al.ready[last].kind == e.kind {
		al.ready[last].a += e.a
		al.ready[last].b += e.b
	} else if e.a+e.b > 0 {
		al.ready = append(al.ready, e)
	}
}

// advance aligns the start of a region, and puts the rest back.
func (al *aligner) advance(r region) {
	if n, _ := r.sizes(); r.equal {
		al.emit(&r, edit{same, n, n})
		return
	}
	al.emitMatch(&r)
	al.trimEnd(&r)
	if n, m := r.sizes(); n == 0 || m == 0 {
		al.emit(&r, edit{replaced, n, m})
		return
	}
	path, inStep := al.search(r)
	if !inStep && !r.unanchored {
		// An anchor within the search's reach tells nothing new.
		if a, b := al.findAnchor(r); max(a-r.a, b-r.b) >= maxEdits {
			al.regions = append(al.regions,
				region{a: a, aEnd: r.aEnd, b: b, bEnd: r.bEnd},
				region{a: r.a, aEnd: a, b: r.b, bEnd: b, unanchored: true})
			return
		}
	}
	if !inStep && !slices.ContainsFunc(path, func(e edit) bool { return e.kind != replaced }) {
		path = []edit{al.skipToSharedFunction(r)}
	}
	for _, e := range path {
		al.emit(&r, e)
	}
	al.emitMatch(&r)
	al.regions = append(al.regions, r)
}

func (al *aligner) emitMatch(r *region) {
	n := al.matching(r.a, r.b, min(r.sizes()))
	al.emit(r, edit{same, n, n})
}

// matching counts the equal calls from a and b on, up to limit.
func (al *aligner) matching(a, b, limit int) int {
	n := 0
	for n < limit && al.a.at(a+n) == al.b.at(b+n) {
		n++
	}
	return n
}

func (al *aligner) trimEnd(r *region) {
	tail := region{aEnd: r.aEnd, bEnd: r.bEnd, equal: true}
	for r.aEnd > r.a && r.bEnd > r.b && al.a.at(r.aEnd-1) == al.b.at(r.bEnd-1) {
		r.aEnd--
		r.bEnd--
	}
	tail.a, tail.b = r.aEnd, r.bEnd
	if tail.a < tail.aEnd {
		al.regions = append(al.regions, tail)
	}
}

// findAnchor returns the nearest places where both lists go on alike, or else the horizon.
func (al *aligner) findAnchor(r region) (a, b int) {
	length := min(anchorLength, min(r.sizes()))
	key := func(list *children, from int) (run [anchorLength]nodeID) {
		for i := range length {
			run[i] = list.at(from + i)
		}
		return run
	}
	n, m := r.sizes()
	a, b, found := nearestShared(min(n-length+1, anchorHorizon), min(m-length+1, anchorHorizon),
		func(i int) [anchorLength]nodeID { return key(&al.a, r.a+i) },
		func(i int) [anchorLength]nodeID { return key(&al.b, r.b+i) })
	if !found {
		return r.a + min(n, anchorHorizon), r.b + min(m, anchorHorizon)
	}
	// In a loop, calls that changed in place look like added ones. But an anchor that leaves the
	// lengths more uneven costs edits later, and for fewer the lists may meet straight ahead.
	cost := max(a, b) + distance(n-a, m-b) - distance(n, m)
	for ahead := 1; ahead < cost && ahead+length <= min(n, m); ahead++ {
		if al.matching(r.a+ahead, r.b+ahead, length) == length {
			return r.a + ahead, r.b + ahead
		}
	}
	return r.a + a, r.b + b
}

func distance(a, b int) int { return max(a-b, b-a) }

// skipToSharedFunction replaces all up to the nearest calls of a function that both lists have.
func (al *aligner) skipToSharedFunction(r region) edit {
	n, m := r.sizes()
	a, b, found := nearestShared(n, m,
		func(i int) uint32 { return al.a.node(r.a + i).function },
		func(i int) uint32 { return al.b.node(r.b + i).function })
	if !found {
		a, b = n, m
	}
	return edit{replaced, a, b}
}

// nearestShared finds a < n and b < m with equal keys, such that the larger of the two is least.
func nearestShared[Key comparable](n, m int, keyA, keyB func(int) Key) (a, b int, found bool) {
	seenA, seenB := map[Key]int32{}, map[Key]int32{}
	visit := func(i int, key Key, own, other map[Key]int32) (int, bool) {
		if _, seen := own[key]; !seen {
			own[key] = int32(i)
		}
		match, found := other[key]
		return int(match), found
	}
	for i := range max(n, m) {
		if i < n {
			if b, found := visit(i, keyA(i), seenA, seenB); found {
				return i, b, true
			}
		}
		if i < m {
			if a, found := visit(i, keyB(i), seenB, seenA); found {
				return a, i, true
			}
		}
	}
	return 0, 0, false
}
