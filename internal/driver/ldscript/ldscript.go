// Package ldscript keeps a linker script from discarding sections that its author could not know of.
package ldscript

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"cwrap/internal/format/layout"
)

// The sections that an instrumented object refers to. A star stands for any ending.
func readOnlySections() []string {
	return []string{layout.RecordSection, ".text.cwrap_*", layout.SiteSection, ".rodata.cwrap*", ".rodata.str1.1"}
}

func otherSections() []string {
	return []string{layout.NoteSection, ".data.cwrap_*", ".bss.cwrap_*", ".bss"}
}

// Protect returns the script with a place for each of those sections that it would discard. What is read-only goes
// after the code, in its output section, so that it needs no segment or memory region of its own. The rest gets
// statements just before the /DISCARD/; the linker leaves out those that stay empty.
func Protect(script string) string {
	code := blankComments(script)
	insertions := map[int]string{}
	for _, section := range append(readOnlySections(), otherSections()...) {
		discard := discardOf(code, section)
		if discard < 0 {
			continue
		}
		if end := endOfText(code[:discard]); end >= 0 && slices.Contains(readOnlySections(), section) {
			insertions[end] += fmt.Sprintf(" *(%s) ", section)
		} else {
			insertions[discard] += fmt.Sprintf("%s : { *(%s) } ", outputName(section), section)
		}
	}
	for _, at := range slices.Backward(slices.Sorted(maps.Keys(insertions))) {
		script = script[:at] + insertions[at] + script[at:]
	}
	return script
}

// discardOf returns where the /DISCARD/ starts that takes a section, or -1 if none does, or another statement first.
func discardOf(code, section string) int {
	for start := 0; ; {
		open := strings.IndexByte(code[start:], '{')
		length := strings.IndexAny(code[start+open+1:], "{}")
		if open < 0 || length < 0 {
			return -1
		}
		head, body := code[start:start+open], code[start+open+1:][:length]
		if code[start+open+1+length] == '}' && takes(body, section) {
			if at := strings.LastIndex(head, "/DISCARD/"); at >= 0 {
				return start + at
			}
			return -1
		}
		start += open + 1
	}
}

// endOfText returns the closing brace of the last statement that takes the code of every file, or -1.
func endOfText(code string) int {
	for end := len(code); ; {
		end = strings.LastIndexByte(code[:end], '}')
		open := strings.LastIndexByte(code[:max(end, 0)], '{')
		if open < 0 {
			return -1
		}
		if takes(code[open+1:end], ".text") {
			return end
		}
		end = open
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
	var code strings.Builder
	for script != "" {
		before, comment, _ := strings.Cut(script, "/*")
		_, after, _ := strings.Cut(comment, "*/")
		code.WriteString(before + strings.Repeat(" ", len(script)-len(before)-len(after)))
		script = after
	}
	return code.String()
}

// takes reports whether the body of a statement takes a section from every file, as in *(.text .text.*).
func takes(body, section string) bool {
	words := strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ", ",", " ", ";", " ").Replace(body))
	isEverything := len(words) == 1 && words[0] == "*"
	depth, everyFileAt := 0, -1
	for i, word := range words {
		switch opens := i+1 < len(words) && words[i+1] == "("; {
		case word == "(":
			depth++
		case word == ")":
			if depth--; depth == everyFileAt {
				everyFileAt = -1
			}
		case opens && word == "*":
			everyFileAt = depth
		case opens: // a file, or a keyword such as KEEP
		case everyFileAt >= 0 || isEverything:
			if matches, _ := path.Match(word, section); matches {
				return true
			}
		}
	}
	return false
}
