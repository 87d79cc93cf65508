package filter

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/naming"
	"cwrap/mangle"
)

// Rules choose calls. The zero value chooses all.
type Rules struct {
	Only  []string // show only these functions
	Hide  []string // do not show these, but show what they call
	Under []string // show only these and what they call
	Prune []string // show neither these nor what they call
	From  []string // show nothing until one of these is entered
	File  []string // show only functions from these files
	Depth uint     // show so many levels of shown calls; 0 is all
	Limit uint64   // show each function so many times; 0 is always

	Libcalls []string // while recording: also trace the calls of these library functions
}

// Role is what the rules' patterns say about one function.
type Role uint8

// A function can have several roles. The last three act even where it is not Shown.
const (
	Shown Role = 1 << iota
	Under
	Prune
	From
)

// Roles returns the roles of each function.
func (r *Rules) Roles(set *naming.Set) []Role {
	named := func(patterns []string) []bool {
		isNamed := make([]bool, len(set.Functions()))
		for _, pattern := range patterns {
			indexes, _ := Select(pattern, set)
			for _, i := range indexes {
				isNamed[i] = true
			}
		}
		return isNamed
	}
	only, hide := named(r.Only), named(r.Hide)
	others := map[Role][]bool{Under: named(r.Under), Prune: named(r.Prune), From: named(r.From)}
	roles := make([]Role, len(set.Functions()))
	for i, f := range set.Functions() {
		inFile := len(r.File) == 0 || slices.ContainsFunc(r.File, func(p string) bool { return MatchFile(p, f.File) })
		if inFile && (len(r.Only) == 0 || only[i]) && !hide[i] {
			roles[i] = Shown
		}
		for role, isNamed := range others {
			if isNamed[i] {
				roles[i] |= role
			}
		}
	}
	return roles
}

// FunctionPatterns returns all the patterns that name functions.
func (r *Rules) FunctionPatterns() []string {
	return slices.Concat(r.Only, r.Hide, r.Under, r.Prune, r.From, r.Libcalls)
}

// list is one of the rules' lists of patterns, with the name of its option.
type list struct {
	option   string
	patterns []string
}

const (
	fileOption     = "file"
	libcallsOption = "libcalls"
)

func (r *Rules) lists() []list {
	return []list{{"only", r.Only}, {"hide", r.Hide}, {"under", r.Under}, {"prune", r.Prune}, {"from", r.From}, {fileOption, r.File}}
}

// allLists also has the list that adds calls, where the others take some away.
func (r *Rules) allLists() []list { return append(r.lists(), list{libcallsOption, r.Libcalls}) }

// Empty reports whether the rules choose every call.
func (r *Rules) Empty() bool { return r.Limit == 0 && r.OnlyLimits() }

// OnlyLimits reports whether the rules choose every call but those past the limit.
func (r *Rules) OnlyLimits() bool {
	return r.Depth == 0 && !slices.ContainsFunc(r.lists(), func(l list) bool { return len(l.patterns) > 0 })
}

// Check refuses patterns that cannot be passed to the runtime, which takes one a line.
func (r *Rules) Check() error {
	for _, l := range r.allLists() {
		for _, pattern := range l.patterns {
			if pattern == "" || strings.ContainsAny(pattern, "\n\r") {
				return fmt.Errorf("--%s %q: a pattern is one line, and not empty", l.option, pattern)
			}
		}
	}
	return nil
}

// Environment returns the rules as the runtime reads them: the value of each variable, "" for one to unset.
func (r *Rules) Environment() map[string]string {
	env := map[string]string{"CWRAP_DEPTH": count(uint64(r.Depth)), "CWRAP_LIMIT": count(r.Limit)}
	for _, l := range r.allLists() {
		env["CWRAP_"+strings.ToUpper(l.option)] = strings.Join(withCanonicalSymbols(l.patterns), "\n")
	}
	return env
}

// withCanonicalSymbols is for the runtime, which knows a constructor or destructor by one symbol only.
func withCanonicalSymbols(patterns []string) []string {
	all := slices.Clone(patterns)
	for _, pattern := range patterns {
		if canonical := mangle.Canonical(pattern); canonical != pattern {
			all = append(all, canonical)
		}
	}
	return all
}

func count(n uint64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatUint(n, 10)
}
