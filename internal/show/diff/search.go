package diff

import "slices"

// A reach is how far some number of edits gets on one diagonal (b - a) of a region.
type reach struct {
	a       int32 // calls of A consumed, or unreachable
	matched int16 // equal calls after the last edit
	shift   int8  // what the last edit added to the diagonal
}

const unreachable = -1

// fronts holds the reaches for each number of edits: fronts[edits][diagonal+edits].
type fronts [][]reach

func (f fronts) at(edits, diagonal int) reach {
	if diagonal < -edits || diagonal > edits {
		return reach{a: unreachable}
	}
	return f[edits][diagonal+edits]
}

// search returns the fewest edits that bring a region's lists in step, or to their ends. Adding a call,
// removing one, and pairing two calls of one function cost 1 each. If maxEdits are not enough, it
// returns the path that got furthest.
func (al *aligner) search(r region) (path []edit, inStep bool) {
	n, m := r.sizes()
	// Of equally cheap paths, the straightest is taken, and then one that evens out the lengths.
	lean := 1
	if m < n {
		lean = -1
	}
	f := fronts{{{}}}
	bestDiagonal := 0
	for edits := 1; edits <= maxEdits; edits++ {
		f = append(f, make([]reach, 2*edits+1))
		furthest := 0
		for turn := range 2*edits + 1 {
			diagonal := (turn + 1) / 2 * lean
			if turn%2 == 0 {
				diagonal = -diagonal
			}
			got := al.extend(r, f, edits, diagonal)
			f[edits][diagonal+edits] = got
			if got.a == unreachable {
				continue
			}
			atBothEnds := int(got.a) == n && n+diagonal == m
			if got.matched == syncLength || atBothEnds {
				return f.path(edits, diagonal), true
			}
			if progress := 2*int(got.a) + diagonal; progress > furthest {
				furthest, bestDiagonal = progress, diagonal
			}
		}
	}
	return f.path(maxEdits, bestDiagonal), false
}

// extend makes the last of some edits on the way to a diagonal, and follows the match after it.
func (al *aligner) extend(r region, f fronts, edits, diagonal int) reach {
	n, m := r.sizes()
	best := reach{a: unreachable}
	if a := int(f.at(edits-1, diagonal).a); a != unreachable && a < n && a+diagonal < m &&
		al.a.node(r.a+a).function == al.b.node(r.b+a+diagonal).function {
		best = reach{a: int32(a + 1)}
	}
	if a := f.at(edits-1, diagonal+1).a; a != unreachable && int(a) < n && a+1 > best.a {
		best = reach{a: a + 1, shift: -1}
	}
	if a := f.at(edits-1, diagonal-1).a; a > best.a && int(a)+diagonal <= m {
		best = reach{a: a, shift: 1}
	}
	if a := int(best.a); a != unreachable {
		best.matched = int16(al.matching(r.a+a, r.b+a+diagonal, min(n-a, m-a-diagonal, syncLength)))
		best.a += int32(best.matched)
	}
	return best
}

func (f fronts) path(edits, diagonal int) []edit {
	var path []edit
	for ; edits > 0; edits-- {
		last := f.at(edits, diagonal)
		if last.matched > 0 {
			path = append(path, edit{same, int(last.matched), int(last.matched)})
		}
		path = append(path, [...]edit{{replaced, 1, 0}, {changed, 1, 1}, {replaced, 0, 1}}[last.shift+1])
		diagonal -= int(last.shift)
	}
	slices.Reverse(path)
	return path
}
