package filter

import (
	"slices"
	"strings"
)

// Exclusions are the patterns that keep functions from being instrumented.
type Exclusions struct {
	// A suggested list can have thousands of plain names, and a source file as many functions.
	plainNames map[string]bool
	nameGlobs  []string
	fileGlobs  []string
}

// NewExclusions takes patterns for [MatchFunction] and for [MatchFile].
func NewExclusions(functions, files []string) *Exclusions {
	e := &Exclusions{plainNames: map[string]bool{}, fileGlobs: files}
	for _, pattern := range functions {
		if strings.ContainsAny(pattern, `*?[\`) {
			e.nameGlobs = append(e.nameGlobs, pattern)
		} else {
			e.plainNames[pattern] = true
		}
	}
	return e
}

// Match reports whether any pattern matches a function or the file that defines it.
func (e *Exclusions) Match(shortName, symbol, file string) bool {
	return e.plainNames[shortName] || e.plainNames[symbol] ||
		slices.ContainsFunc(e.nameGlobs, func(glob string) bool { return MatchFunction(glob, shortName, symbol) }) ||
		slices.ContainsFunc(e.fileGlobs, func(glob string) bool { return MatchFile(glob, file) })
}
