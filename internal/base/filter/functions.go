package filter

import (
	"slices"
	"strings"

	"cwrap/internal/base/naming"
)

// Select returns the indexes of the functions that a pattern means. It tries short names and symbols first, then names
// with details, and only if neither matches, names without their outer scopes, which makes the match loose.
func Select(pattern string, set *naming.Set) (indexes []int, isLoose bool) {
	if indexes = selectWhole(pattern, set); len(indexes) > 0 {
		return indexes, false
	}
	hasDetails := naming.HasDetails(pattern)
	for i, f := range set.Functions() {
		if matchesInnerName(pattern, f.Short) || hasDetails && set.Matches(pattern, i, true) {
			indexes = append(indexes, i)
		}
	}
	if name, isCall := strings.CutSuffix(pattern, "()"); isCall && len(indexes) == 0 {
		indexes, _ = Select(name, set)
		indexes = printedAsCalls(indexes, set)
	}
	return indexes, true
}

// printedAsCalls keeps the functions after whose names a tree puts "()", whatever their parameters are.
func printedAsCalls(indexes []int, set *naming.Set) []int {
	return slices.DeleteFunc(indexes, func(i int) bool { return set.Name(i).EndsInDetail })
}

func selectWhole(pattern string, set *naming.Set) (indexes []int) {
	for i, f := range set.Functions() {
		if MatchFunction(pattern, f.Short, f.Symbol) {
			indexes = append(indexes, i)
		}
	}
	if len(indexes) > 0 || !naming.HasDetails(pattern) {
		return indexes
	}
	for i := range set.Functions() {
		if set.Matches(pattern, i, false) {
			indexes = append(indexes, i)
		}
	}
	if len(indexes) == 0 {
		indexes = set.Demangled(pattern)
	}
	if name, isCall := strings.CutSuffix(pattern, "()"); isCall && len(indexes) == 0 {
		return printedAsCalls(selectWhole(name, set), set)
	}
	return indexes
}

// matchesInnerName reports whether the pattern matches what follows any "::" of a short name.
func matchesInnerName(pattern, short string) bool {
	for !strings.HasPrefix(short, "operator ") { // what follows that is a type
		var found bool
		if _, short, found = strings.Cut(short, "::"); !found || Match(pattern, short) {
			return found
		}
	}
	return false
}

// Selector is Select for a program whose modules come one by one. Once a pattern has matched whole names, it is
// no longer matched loosely.
type Selector struct{ matchedWhole map[string]bool }

// Select returns the indexes of the functions that a pattern means.
func (s *Selector) Select(pattern string, set *naming.Set) []int {
	indexes, isLoose := Select(pattern, set)
	if isLoose && s.matchedWhole[pattern] {
		return nil
	}
	if s.matchedWhole == nil {
		s.matchedWhole = map[string]bool{}
	}
	s.matchedWhole[pattern] = !isLoose
	return indexes
}
