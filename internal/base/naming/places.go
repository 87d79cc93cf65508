package naming

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/mangle"
)

// IsLambda reports the short name of a lambda's body, whose line is worth keeping.
func IsLambda(short string) bool {
	return strings.HasSuffix(strings.TrimSuffix(short, "<>"), "{lambda()}::operator()")
}

// place returns where a lambda in the member's name is written, or "".
func (m *member) place(lambda *mangle.Part) string {
	if lambda == m.ownPlace && m.function.Line > 0 {
		return placeOf(m.function)
	}
	if m.set.places == nil {
		m.set.findPlaces()
	}
	return m.set.places[lambda.Hash]
}

// findPlaces lets the body of a lambda tell its place to the other names that have it, as a scope or as an argument.
func (s *Set) findPlaces() {
	s.places = map[uint64]string{}
	for _, f := range s.functions {
		if f.Line == 0 {
			continue
		}
		name, _ := mangle.Structure(f.Symbol)
		lambda := lastPlace(name)
		if lambda == nil {
			continue
		}
		place := placeOf(f)
		if other, isKnown := s.places[lambda.Hash]; isKnown && other != place {
			place = "" // they are in static functions of one name
		}
		s.places[lambda.Hash] = place
	}
}

func placeOf(f Function) string {
	return " at " + human.Printable(path.Base(f.File)) + ":" + strconv.Itoa(f.Line)
}

// lastPlace returns that of the innermost lambda among a name's scopes, or nil.
func lastPlace(name *mangle.Part) *mangle.Part {
	if name == nil || name.Kind == mangle.Place {
		return name
	}
	if name.Kind == mangle.Sequence {
		for _, part := range slices.Backward(name.Parts) {
			if place := lastPlace(part); place != nil {
				return place
			}
		}
	}
	return nil
}
