// Package ldscript keeps a linker script from discarding sections that its author could not know of.
package ldscript

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"cwrap/internal/layout"
)

// needed lists the sections that an instrumented object refers to, and whose absence the script may count on. A star
// stands for any ending.
func needed() []string {
	return []string{layout.RecordSection, ".text.cwrap_*", layout.SiteSection, ".cwrap_note", ".rodata.cwrap*", ".rodata.str1.1",
		".data.cwrap_*", ".bss.cwrap_*", ".bss"}
}

// Protect returns the script with statements that take those sections before a /DISCARD/ would. An earlier
// statement of the script still comes first, and the linker leaves out an output section that stays empty.
func Protect(script string) string {
	code, open := blankComments(script), needed()
	var out strings.Builder
	for {
		start := strings.Index(code, "/DISCARD/")
		length := strings.IndexByte(code[max(start, 0):], '}')
		if start < 0 || length < 0 {
			return out.String() + script
		}
		out.WriteString(script[:start])
		patterns := sectionPatterns(code[start : start+length])
		open = slices.DeleteFunc(open, func(section string) bool {
			isDiscarded := slices.ContainsFunc(patterns, func(pattern string) bool {
				matches, _ := path.Match(pattern, section)
				return matches
			})
			if isDiscarded {
				_, _ = fmt.Fprintf(&out, "%s : { *(%s) } ", outputName(section), section)
			}
			return isDiscarded
		})
		out.WriteString(script[start : start+length])
		code, script = code[start+length:], script[start+length:]
	}
}

// outputName avoids the names that the script may have for its own output sections.
func outputName(section string) string {
	if strings.Contains(section, "cwrap") {
		return strings.TrimRight(section, "_*")
	}
	return section + ".kept"
}

// blankComments keeps every other byte in its place.
func blankComments(script string) string {
	code := []byte(script)
	for at := 0; ; {
		start := strings.Index(script[at:], "/*")
		if start < 0 {
			return string(code)
		}
		length := strings.Index(script[at+start+2:], "*/")
		if length < 0 {
			return string(code)
		}
		copy(code[at+start:], strings.Repeat(" ", length+4))
		at += start + length + 4
	}
}

// sectionPatterns returns the words of a statement but those before a parenthesis, which are files and keywords.
func sectionPatterns(statement string) (patterns []string) {
	words := strings.Fields(strings.NewReplacer("(", " ( ", ")", " ", ",", " ", ";", " ", "{", " ").Replace(statement))
	for i, word := range words {
		if i+1 == len(words) || words[i+1] != "(" {
			patterns = append(patterns, word)
		}
	}
	return patterns
}
