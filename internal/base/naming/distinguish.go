package naming

import (
	"slices"

	"cwrap/mangle"
)

// Functions with one short name are walked side by side. Where they first differ, all of them show that detail, and
// fall into groups by how it reads. Each group goes on in the same way. So any two show a detail in which they differ,
// and the name of one cannot match the other.

// shown is the tree of the parts that a name spells out, by their indexes. Nil shows none.
type shown struct{ parts []*shown }

func (s *shown) at(index int) *shown {
	if s == nil || index >= len(s.parts) {
		return nil
	}
	return s.parts[index]
}

func (s *shown) add(index int) *shown {
	for len(s.parts) <= index {
		s.parts = append(s.parts, nil)
	}
	if s.parts[index] == nil {
		s.parts[index] = &shown{}
	}
	return s.parts[index]
}

// step is a part that is yet to be compared. It has no part where a list has ended before the lists of others.
type step struct {
	part   *mangle.Part
	parent *step
	index  int
}

func (s *step) show(root *shown) *shown {
	if s.parent == nil {
		return root
	}
	return s.parent.show(root).add(s.index)
}

func distinguish(members []*member) {
	for _, m := range members {
		m.pending = []step{{part: m.whole}}
	}
	descend(members)
	for groups := [][]*member{members}; len(groups) > 0; {
		group := groups[len(groups)-1]
		groups = groups[:len(groups)-1]
		if len(group) > 1 && len(group[0].pending) > 0 {
			groups = append(groups, compareNext(group)...)
		}
	}
}

func (m *member) next() *step { return &m.pending[len(m.pending)-1] }

// compareNext deals with one step of each member, and returns the groups that are still alike.
func compareNext(group []*member) [][]*member {
	if cannotTell(group) {
		skip(group)
		return [][]*member{group}
	}
	var groups [][]*member
	indexes := map[string]int{}
	for _, m := range group {
		reading := m.reading(m.next())
		if _, ok := indexes[reading]; !ok {
			indexes[reading], groups = len(groups), append(groups, nil)
		}
		groups[indexes[reading]] = append(groups[indexes[reading]], m)
	}
	if len(groups) > 1 {
		for _, m := range group {
			m.next().show(m.shown)
		}
	}
	for _, alike := range groups {
		descend(alike)
	}
	return groups
}

// cannotTell reports that the next parts are all the same, or that one is a place that is not known.
func cannotTell(group []*member) bool {
	first := group[0].next().part
	if first != nil && first.Kind == mangle.Place {
		return slices.ContainsFunc(group, func(m *member) bool { return m.place(m.next().part) == "" })
	}
	return !slices.ContainsFunc(group, func(m *member) bool {
		part := m.next().part
		return (part == nil) != (first == nil) || part != nil && part.Hash != first.Hash
	})
}

// reading returns what showing a step adds to the name.
func (m *member) reading(s *step) string {
	switch {
	case s.part == nil:
		return ""
	case s.part.Kind == mangle.Place:
		return m.place(s.part)
	case s.part.Kind == mangle.List:
		return s.part.Close
	}
	return withoutDetails(s.part)
}

func skip(group []*member) {
	for _, m := range group {
		m.pending = m.pending[:len(m.pending)-1]
	}
}

// descend replaces each member's next step with the steps inside it, if those correspond.
func descend(group []*member) {
	first := group[0].next().part
	if len(group) == 1 || first == nil || slices.ContainsFunc(group, func(m *member) bool { return !sameShape(first, m.next().part) }) {
		skip(group)
		return
	}
	count := 0
	for _, m := range group {
		count = max(count, len(m.next().part.Parts))
	}
	for _, m := range group {
		parent := *m.next()
		m.pending = m.pending[:len(m.pending)-1]
		for i := range count {
			inner := step{parent: &parent, index: count - 1 - i}
			if first.LastFirst {
				inner.index = i
			}
			if inner.index < len(parent.part.Parts) {
				inner.part = parent.part.Parts[inner.index]
			}
			m.pending = append(m.pending, inner)
		}
	}
}

func sameShape(a, b *mangle.Part) bool {
	if b == nil || a.Kind != b.Kind {
		return false
	}
	return a.Kind != mangle.Sequence || slices.EqualFunc(a.Parts, b.Parts, func(a, b *mangle.Part) bool {
		return (a.Kind == mangle.Place) == (b.Kind == mangle.Place)
	})
}
