package asmparse

import (
	"iter"
	"strings"
)

// Kind is what a line starts with.
type Kind uint8

// The kinds of line.
const (
	BlankLine Kind = iota
	CommentLine
	LabelLine
	DirectiveLine
	InstructionLine
)

// Peek splits a line without parsing or checking it. The word is a label's name, a directive's name, or an
// instruction's first prefix or mnemonic. The rest is all that follows, without space around it; for a comment,
// it is the text after the "#". It is for x86-64; Syntax.Peek is for any syntax.
func Peek(line string) (kind Kind, word, rest string) { return ATT.Peek(line) }

// Peek is the function Peek for a line in this syntax.
func (s Syntax) Peek(line string) (kind Kind, word, rest string) {
	line = trimSpace(line)
	switch {
	case line == "":
		return BlankLine, "", ""
	case line[0] == '#':
		return CommentLine, "", trimSpace(line[1:])
	case s.startsComment(line):
		return CommentLine, "", trimSpace(line[len(s.CommentMark()):])
	}
	end := nameLength(line)
	word, rest = line[:end], trimSpace(line[end:])
	switch {
	case end > 0 && end < len(line) && line[end] == ':':
		return LabelLine, word, trimSpace(rest[1:])
	case line[0] == '.' || end > 0 && strings.HasPrefix(rest, "="):
		return DirectiveLine, word, rest
	}
	return InstructionLine, word, rest
}

// CommentMark returns what starts a comment anywhere in a line. In all syntaxes, "#" does so at a line's start.
func (s Syntax) CommentMark() string {
	if s == AArch64 {
		return "//"
	}
	return "#"
}

// startsComment takes text that is not empty.
func (s Syntax) startsComment(text string) bool {
	if s == AArch64 {
		return strings.HasPrefix(text, "//")
	}
	return text[0] == '#'
}

// Names yields the names in some operands or arguments, up to a comment. It skips numbers, relocation
// suffixes and registers that start with "%". Quoted text counts as a name, and keeps its quotes.
// It is for x86-64; Syntax.Names is for any syntax.
func Names(text string) iter.Seq[string] { return ATT.Names(text) }

// Names is the function Names for text in this syntax. On aarch64 it yields registers and words such as "lsl" too,
// since a symbol may have any of their names.
func (s Syntax) Names(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := 0; at < len(text) && !s.startsComment(text[at:]); {
			first := text[at]
			switch {
			case first == '%' || first == '@':
				at += 1 + wordLength(text[at+1:])
			case first == ':' && s == AArch64:
				at += max(1, relocationLength(text[at:]))
			case first == '$' && s != AArch64 && (at == 0 || text[at-1] != '('), first != '"' && !isWordByte(first):
				at++
			default:
				length := max(1, nameLength(text[at:]))
				if !isDigit(first) && !yield(text[at:at+length]) {
					return
				}
				at += length
			}
		}
	}
}

// Arguments splits a directive's arguments at their commas, up to a comment. It is for x86-64; Syntax.Arguments is for
// any syntax.
func Arguments(text string) []string { return ATT.Arguments(text) }

// Arguments is the function Arguments for text in this syntax.
func (s Syntax) Arguments(text string) []string {
	text = text[:s.codeLength(text)]
	if text == "" {
		return nil
	}
	arguments, start := make([]string, 0, 4), 0
	for at := 0; at < len(text); at++ {
		switch text[at] {
		case '"':
			at += max(1, stringLength(text[at:])) - 1
		case ',':
			arguments, start = append(arguments, trimSpace(text[start:at])), at+1
		}
	}
	return append(arguments, trimSpace(text[start:]))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\f' }

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || isDigit(c) || c == '_' || c == '.' || c == '$' || c >= 0x80
}

func trimSpace(text string) string {
	for text != "" && isSpace(text[0]) {
		text = text[1:]
	}
	for text != "" && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// Each of the following measures a thing at the start of text, and returns 0 if it is not there.

func wordLength(text string) int {
	at := 0
	for at < len(text) && isWordByte(text[at]) {
		at++
	}
	return at
}

func stringLength(text string) int {
	if !strings.HasPrefix(text, `"`) {
		return 0
	}
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '"':
			return at + 1
		}
	}
	return 0
}

func nameLength(text string) int {
	if length := wordLength(text); length > 0 {
		return length
	}
	return stringLength(text)
}

// spaceLength counts C comments that end on the same line as space.
func spaceLength(text string) int {
	at := 0
	for at < len(text) {
		if isSpace(text[at]) {
			at++
			continue
		}
		if !strings.HasPrefix(text[at:], "/*") {
			break
		}
		end := strings.Index(text[at+2:], "*/")
		if end < 0 {
			break
		}
		at += end + 4
	}
	return at
}

// codeLength measures a statement, without the space before its end.
func (s Syntax) codeLength(text string) int {
	end := 0
	for at := 0; at < len(text) && !s.startsComment(text[at:]) && text[at] != ';'; {
		if isSpace(text[at]) {
			at++
			continue
		}
		at += max(1, stringLength(text[at:]))
		end = at
	}
	return end
}
