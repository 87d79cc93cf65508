package naming

import (
	"strings"

	"cwrap/mangle"
)

// What stands in a list for one item that is left out, and for all the rest.
const (
	anyItem   = "_"
	moreItems = ".."
	comma     = ", "
)

// A list that is no longer than this is easier to read whole.
const (
	shortArguments  = 20
	shortParameters = 48
)

func (m *member) name() Name {
	var b strings.Builder
	m.spell(&b, m.whole.Parts[scopeAndName], m.shown.at(scopeAndName))
	nameEnd := b.Len()
	for i := parameterDetail; i < len(m.whole.Parts); i++ {
		if i != fileDetail || m.shown.at(pathDetail) == nil {
			m.spell(&b, m.whole.Parts[i], m.shown.at(i))
		}
	}
	return Name{Text: b.String(), EndsInDetail: b.Len() > nameEnd}
}

func withoutDetails(part *mangle.Part) string {
	if part.Kind != mangle.Sequence {
		return part.Text
	}
	var b strings.Builder
	for _, inner := range part.Parts {
		b.WriteString(withoutDetails(inner))
	}
	return b.String()
}

func (m *member) spell(b *strings.Builder, part *mangle.Part, s *shown) {
	switch {
	case part.Kind == mangle.Place:
		b.WriteString(m.place(part))
	case part.Kind == mangle.Sequence, part.Kind == mangle.Detail && s.at(0) != nil:
		for i, inner := range part.Parts {
			m.spell(b, inner, s.at(i))
		}
	case part.Kind == mangle.List && s != nil:
		m.spellList(b, part, s)
	default:
		b.WriteString(part.Text)
	}
}

func (m *member) spellList(b *strings.Builder, list *mangle.Part, s *shown) {
	if len(list.Parts) == 0 {
		b.WriteString(list.Empty)
		return
	}
	isShort := isShort(list)
	b.WriteString(list.Open)
	for i, item := range list.Parts {
		if i > 0 {
			b.WriteString(comma)
		}
		if isShort || s.at(i) != nil {
			m.spell(b, item, s.at(i))
		} else if i < len(s.parts) || i == len(list.Parts)-1 {
			b.WriteString(anyItem)
		} else {
			b.WriteString(moreItems)
			break
		}
	}
	b.WriteString(list.Close)
}

func isShort(list *mangle.Part) bool {
	room := shortArguments
	if list.Open == "(" {
		room = shortParameters
	}
	for _, item := range list.Parts {
		room -= len(withoutDetails(item)) + len(comma)
	}
	return room+len(comma) >= 0
}
