package filter

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/naming"
)

// Unmatched returns a warning, with near names, for each pattern that matches none of the functions.
func (r *Rules) Unmatched(functions *naming.Set) []string {
	var warnings []string
	for _, l := range r.allLists() {
		for _, pattern := range l.patterns {
			if warning := Unmatched(l.option, pattern, functions); warning != "" {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}

// Unmatched returns a warning if the pattern given to an option matches none of the functions, or else "".
func Unmatched(option, pattern string, functions *naming.Set) string {
	switch option {
	case fileOption:
		return unmatchedFile(pattern, functions)
	case libcallsOption:
		return unmatchedLibraryCall(pattern, functions)
	}
	if indexes, _ := Select(pattern, functions); len(indexes) > 0 {
		return ""
	}
	if overloads := overloadsOf(pattern, functions); overloads != "" {
		return fmt.Sprintf("--%s %q matches no function; did you mean %s?", option, pattern, overloads)
	}
	return fmt.Sprintf("--%s %q matches no function%s", option, pattern, suggestion(pattern, shortNames(functions)))
}

func unmatchedFile(pattern string, functions *naming.Set) string {
	names := map[string]bool{}
	for _, f := range functions.Functions() {
		if MatchFile(pattern, f.File) {
			return ""
		}
		names[path.Base(f.File)] = true
	}
	return fmt.Sprintf("--%s %q matches no source file%s", fileOption, pattern, suggestion(pattern, names))
}

func unmatchedLibraryCall(pattern string, functions *naming.Set) string {
	isOwn := func(f naming.Function) bool { return f.File != naming.LibraryFile }
	library := naming.NewSet(slices.DeleteFunc(slices.Clone(functions.Functions()), isOwn))
	if len(selectWhole(pattern, library)) > 0 {
		return ""
	}
	advice := cmp.Or(suggestion(pattern, shortNames(library)),
		"; a build by this cwrap has those that can block, and one with --all-libcalls the rest")
	return fmt.Sprintf("--%s %q matches no library call that this build can trace%s", libcallsOption, pattern, advice)
}

// suggestion ends a warning with the names that are near the pattern. It is "" if none is.
func suggestion(pattern string, names map[string]bool) string {
	near := Nearest(pattern, names)
	if len(near) == 0 {
		return ""
	}
	return "; did you mean " + strings.Join(near, " or ") + "?"
}

// overloadsOf lists the functions that a pattern would mean without its parameters, or else without its template arguments too.
func overloadsOf(pattern string, functions *naming.Set) string {
	name := pattern
	if at := strings.IndexByte(pattern, '('); at > 0 {
		name = pattern[:at]
	}
	indexes, _ := Select(name, functions)
	if len(indexes) == 0 {
		indexes, _ = Select(withoutTemplateArguments(name), functions)
	}
	var names []string
	for _, i := range indexes[:min(len(indexes), maxOverloads)] {
		names = append(names, strconv.Quote(functions.Name(i).Text))
	}
	if more := len(indexes) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("one of %d more that cwrap list shows", more))
	}
	return strings.Join(names, " or ")
}

func withoutTemplateArguments(name string) string {
	var kept []rune
	depth := 0
	for _, c := range name {
		if c == '>' {
			depth--
		}
		if depth <= 0 {
			kept = append(kept, c)
		}
		if c == '<' {
			depth++
		}
	}
	return string(kept)
}

func shortNames(functions *naming.Set) map[string]bool {
	names := map[string]bool{}
	for _, f := range functions.Functions() {
		names[f.Short] = true
	}
	return names
}

const (
	maxSuggestions = 3
	maxOverloads   = 12
	maxCompared    = 100 // bytes; a longer name is no typo of anything
)

// Nearest returns, quoted, the names that are the pattern but for a scope, letter case or a typo, or that contain it.
func Nearest(pattern string, names map[string]bool) []string {
	want, _, _ := strings.Cut(strings.ToLower(strings.Trim(pattern, "*")), "(")
	want, _, _ = strings.Cut(want, "<")
	if want == "" || len(want) > maxCompared {
		return nil
	}
	tolerated := 1 + len(want)/5
	scores := map[string]int{}
	for name := range names {
		whole := strings.ToLower(name)
		unscoped := whole[strings.LastIndexByte(whole, ':')+1:]
		if score := min(distance(want, whole, tolerated), distance(want, unscoped, tolerated)); score <= tolerated {
			scores[name] = score
		} else if strings.Contains(whole, want) {
			scores[name] = tolerated + 1
		}
	}
	near := slices.SortedFunc(maps.Keys(scores), func(a, b string) int {
		return cmp.Or(scores[a]-scores[b], len(a)-len(b), strings.Compare(a, b))
	})
	near = near[:min(len(near), maxSuggestions)]
	for i, name := range near {
		near[i] = strconv.Quote(name)
	}
	return near
}

// distance counts the insertions, deletions, replacements and swaps that turn a into b.
// Where that must be more than enough, it returns enough+1 at once.
func distance(a, b string, enough int) int {
	if max(len(a)-len(b), len(b)-len(a)) > enough {
		return enough + 1
	}
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = 1 + min(row[j], old[j+1], old[j])
			if a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
