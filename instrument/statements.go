package instrument

import (
	"iter"
	"strings"

	"cwrap/asmparse"
)

// statements yields the parts of an asm statement's line between semicolons, each with its offset. Comments are blank in them.
func statements(line string, syntax asmparse.Syntax) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		code, start, at := []byte(line), 0, 0
		for at < len(line) && !strings.HasPrefix(line[at:], syntax.CommentMark()) {
			length := tokenLength(line[at:])
			if strings.HasPrefix(line[at:], "/*") {
				copy(code[at:], strings.Repeat(" ", length))
			}
			if line[at] == ';' {
				if !yield(start, string(code[start:at])) {
					return
				}
				start = at + 1
			}
			at += length
		}
		yield(start, string(code[start:at]))
	}
}

// tokenLength measures the comment, string, character or other byte that a text starts with.
func tokenLength(text string) int {
	length := 1
	switch {
	case strings.HasPrefix(text, "/*"):
		comment, _, _ := strings.Cut(text[2:], "*/")
		length = len("/*") + len(comment) + len("*/")
	case text[0] == '"':
		for ; length < len(text) && text[length] != '"'; length++ {
			if text[length] == '\\' {
				length++
			}
		}
		length++
	case strings.HasPrefix(text, `'\`):
		length = len(`'\n`)
	case text[0] == '\'':
		length = len(`'a`)
	}
	if text[0] == '\'' && length < len(text) && text[length] == '\'' { // the assembler needs no closing quote
		length++
	}
	return min(length, len(text))
}
