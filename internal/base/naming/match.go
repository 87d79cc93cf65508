package naming

import (
	"slices"
	"strings"

	"cwrap/mangle"
)

// HasDetails reports whether a pattern has something that only a detailed name can match.
func HasDetails(pattern string) bool {
	for _, plain := range []string{
		"(anonymous-namespace)", "(unknown)", "{lambda()}", "{unnamed-type}", "{resume}", "{destroy}",
		"operator()", "operator<<", "operator<", "()::", "<>", "<*>",
	} {
		pattern = strings.ReplaceAll(pattern, plain, "-")
	}
	return strings.ContainsAny(pattern, "<(") || strings.Contains(pattern, " [") ||
		strings.Contains(pattern, "{") && !strings.Contains(pattern, "{lambda")
}

// Matches reports whether the pattern is the function's name with any choice of its details. Outside the details, and
// before the word "operator", a `*` matches any text. With anyScope, the pattern may begin after any "::".
func (s *Set) Matches(pattern string, index int, anyScope bool) bool {
	if plain, _ := plainName(s.functions[index]); !mayMatch(pattern, plain) {
		return false
	}
	m := matcher{member: s.newMember(index), pattern: pattern, globEnd: len(pattern), anyScope: anyScope}
	if at := strings.LastIndex(pattern, "operator"); at >= 0 {
		m.globEnd = at
	}
	return slices.Contains(m.pastStars(m.part(m.whole, []int{0}, true)), len(pattern))
}

// Demangled returns the functions that c++filt prints as this text, but for spaces.
func (s *Set) Demangled(text string) (indexes []int) {
	squeezed := strings.ReplaceAll(text, " ", "")
	for i, f := range s.functions {
		if strings.Contains(text, lastWord(f.Short)) && strings.ReplaceAll(mangle.Full(f.Symbol), " ", "") == squeezed {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

const marks = "*<>(){}[]: "

func lastWord(name string) string {
	name = strings.TrimRight(name, marks)
	return name[strings.LastIndexAny(name, marks)+1:]
}

// mayMatch spares most functions the demangling, by the first word of the pattern and the last of the name.
func mayMatch(pattern, plain string) bool {
	if end := strings.IndexAny(pattern, marks); end >= 0 && !strings.Contains(plain, pattern[:end]) {
		return false
	}
	return strings.Contains(pattern, "*") || strings.Contains(pattern, lastWord(plain)) || strings.Contains(plain, "operator ")
}

// matcher's methods take the offsets in the pattern at which a part may start, and return those at which it may end.
type matcher struct {
	*member
	pattern  string
	globEnd  int
	anyScope bool
}

// part matches a part of the short name if isOuter, and otherwise one inside a detail.
func (m *matcher) part(part *mangle.Part, from []int, isOuter bool) []int {
	if part.Kind == mangle.Sequence {
		for _, inner := range part.Parts {
			from = m.part(inner, from, isOuter)
		}
		return from
	}
	var ends []int
	if isOuter {
		ends, from = m.glob(part.Text, from), m.pastStars(from)
		if m.anyScope && part.Text == "::" {
			ends = append(ends, 0)
		}
	} else {
		ends = m.literal(part.Text, from)
	}
	if len(from) > 0 {
		switch part.Kind {
		case mangle.Place:
			ends = append(ends, m.literal(m.place(part), from)...)
		case mangle.Detail:
			ends = append(ends, m.part(part.Parts[0], from, false)...)
		case mangle.List:
			ends = append(ends, m.list(part, from)...)
		case mangle.Word, mangle.Sequence:
		}
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}

func (m *matcher) list(list *mangle.Part, from []int) []int {
	if len(list.Parts) == 0 {
		return m.literal(list.Empty, from)
	}
	var beforeClose []int
	from = m.literal(list.Open, from)
	for i, item := range list.Parts {
		if i > 0 {
			from = m.literal(comma, from)
		}
		if len(from) == 0 {
			break
		}
		beforeClose = append(beforeClose, m.literal(moreItems, from)...)
		from = append(m.literal(anyItem, from), m.part(item, from, false)...)
	}
	return m.literal(list.Close, append(beforeClose, from...))
}

func (m *matcher) literal(text string, from []int) (ends []int) {
	for _, at := range from {
		if strings.HasPrefix(m.pattern[at:], text) {
			ends = append(ends, at+len(text))
		}
	}
	return ends
}

func (m *matcher) glob(text string, from []int) []int {
	from = slices.Clone(from)
	for i := 0; i < len(text) && len(from) > 0; i++ {
		var next []int
		for _, at := range m.pastStars(from) {
			if m.isStar(at) {
				next = append(next, at)
			} else if at < len(m.pattern) && m.pattern[at] == text[i] {
				next = append(next, at+1)
			}
		}
		from = next
	}
	return from
}

func (m *matcher) isStar(at int) bool { return at < m.globEnd && m.pattern[at] == '*' }

// pastStars adds the offsets that are reached if stars match no more.
func (m *matcher) pastStars(from []int) []int {
	all := slices.Clone(from)
	for _, at := range from {
		for ; m.isStar(at); at++ {
			all = append(all, at+1)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}
