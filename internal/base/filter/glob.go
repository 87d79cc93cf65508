// Package filter holds the patterns and rules that choose which calls are traced or shown.
// The runtime applies the same rules while recording, so a change here is a change there.
package filter

import (
	"strings"

	"cwrap/mangle"
)

// Match reports whether the glob pattern matches the whole of text, byte by byte.
//
// A `*` matches any bytes, `?` one byte, `[a-z]` one of a set and `[!a-z]` one outside it. A backslash
// makes the next byte literal. An unclosed or empty `[` is literal, so `operator[]` needs no escape.
// Every string is a valid pattern, and the time taken is at most the product of the two lengths.
func Match(pattern, text string) bool {
	p, t := 0, 0
	afterStar, retry := -1, 0
	for t < len(text) {
		if p < len(pattern) {
			if pattern[p] == '*' {
				p++
				afterStar, retry = p, t
				continue
			}
			if width, ok := matchByte(pattern[p:], text[t]); ok {
				p += width
				t++
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		// Only the last star needs to take more: earlier ones could not let it match anything new.
		retry++
		p, t = afterStar, retry
	}
	return strings.TrimLeft(pattern[p:], "*") == ""
}

// MatchFunction reports whether the pattern matches a function's short name or is one of its symbols.
func MatchFunction(pattern, shortName, symbol string) bool {
	return pattern == symbol || Match(pattern, shortName) ||
		len(pattern) == len(symbol) && strings.HasPrefix(pattern, "_Z") && mangle.Canonical(pattern) == mangle.Canonical(symbol)
}

// MatchFile reports whether the pattern matches the whole path, or any tail of it after a slash.
func MatchFile(pattern, path string) bool {
	for more := true; more; _, path, more = strings.Cut(path, "/") {
		if Match(pattern, path) {
			return true
		}
	}
	return false
}

// matchByte matches c against the first element of pattern, and returns that element's width.
func matchByte(pattern string, c byte) (width int, ok bool) {
	switch pattern[0] {
	case '?':
		return 1, true
	case '[':
		if width, ok := matchSet(pattern, c); width > 0 {
			return width, ok
		}
	}
	want, width := literal(pattern)
	return width, want == c
}

// matchSet returns width 0 if the set that opens pattern is empty or never closed.
func matchSet(pattern string, c byte) (width int, ok bool) {
	first := 1
	negated := strings.HasPrefix(pattern, "[!")
	if negated {
		first++
	}
	i := first
	for i < len(pattern) && pattern[i] != ']' {
		low, n := literal(pattern[i:])
		high := low
		i += n
		if i+1 < len(pattern) && pattern[i] == '-' && pattern[i+1] != ']' {
			high, n = literal(pattern[i+1:])
			i += 1 + n
		}
		ok = ok || low <= c && c <= high
	}
	if i == first || i == len(pattern) {
		return 0, false
	}
	return i + 1, ok != negated
}

func literal(pattern string) (c byte, width int) {
	if pattern[0] == '\\' && len(pattern) > 1 {
		return pattern[1], 2
	}
	return pattern[0], 1
}
