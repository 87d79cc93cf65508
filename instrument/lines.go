package instrument

import (
	"fmt"
	"strconv"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// span is a range of bytes in the input.
type span struct{ start, end int32 }

// cursor walks over lines, and tells gcc's own from those of the user's asm statements.
type cursor struct {
	src    string
	syntax asmparse.Syntax
	span         // of the line, with its newline
	number int32 // of the line
	kind   asmparse.Kind
	word   string
	rest   string

	inApp       bool // between #APP and #NO_APP, where instructions are the user's but gcc may add labels and directives
	inStatement bool // between the line markers of an asm statement, where all is the user's
}

// cursorAt returns a cursor before the first line of a function.
func (f *file) cursorAt(fn *asmFunction) *cursor {
	return &cursor{src: f.src, syntax: fn.syntax, span: span{end: fn.start}, number: fn.line}
}

// next moves to the following line, and reports whether that starts before limit.
func (c *cursor) next(limit int32) bool {
	c.start = c.end
	if c.start >= limit {
		return false
	}
	c.end = int32(len(c.src))
	if length := strings.IndexByte(c.src[c.start:], '\n'); length >= 0 {
		c.end = c.start + int32(length) + 1
	}
	c.number++
	c.kind, c.word, c.rest = c.syntax.Peek(c.text())
	if c.kind == asmparse.CommentLine && c.src[c.start] > ' ' { // gcc does not indent its own
		c.followComment()
	}
	return true
}

func (c *cursor) text() string { return strings.TrimSuffix(c.src[c.start:c.end], "\n") }

// line returns the current line, with its operands up to a comment.
func (c *cursor) line() isa.Line {
	operands, _, _ := strings.Cut(c.rest, c.syntax.CommentMark())
	return isa.Line{Text: c.text(), Mnemonic: c.word, Operands: operands, Syntax: c.syntax}
}

func (c *cursor) followComment() {
	switch {
	case c.rest == "APP":
		c.inApp = true
	case c.rest == "NO_APP":
		c.inApp, c.inStatement = false, false
	case c.rest == `0 "" 2`:
		c.inStatement = false
	case c.inApp && strings.HasSuffix(c.rest, `" 1`):
		c.inStatement = true
	}
}

// byUser reports whether the line comes from an asm statement in a function.
func (c *cursor) byUser() bool {
	return c.inStatement || c.inApp && c.kind == asmparse.InstructionLine
}

func (c *cursor) errorf(format string, args ...any) error {
	column := 1 + len(c.text()) - len(strings.TrimLeft(c.text(), " \t"))
	return &asmparse.Error{Line: int(c.number), Column: column, Message: fmt.Sprintf(format, args...)}
}

// marker is a comment that an inline hook or a macro leaves for the rewriter.
type marker struct {
	verb     string // "enter", "exit" or "record"
	operand  string
	isPlace  bool   // the operand came after "at": it is memory in the function, isa.PlaceOffset from its start
	register string // where "record" wants its result
	origin   string // the unit that it names, in code for link-time optimisation
}

func (c *cursor) marker() (m marker, found bool) {
	text, found := strings.CutPrefix(c.rest, "cwrap ")
	if c.kind != asmparse.CommentLine || !found {
		return m, false
	}
	text, comment, _ := strings.Cut(text, c.syntax.CommentMark())
	if origin, found := strings.CutPrefix(comment, " unit "); found {
		m.origin = origin[:strings.IndexAny(origin+" ", " \t")]
	}
	m.verb, m.operand, _ = strings.Cut(text, " ")
	if comma := strings.LastIndexByte(m.operand, ','); m.verb == "record" && comma >= 0 {
		m.operand, m.register = m.operand[:comma], strings.TrimSpace(m.operand[comma+1:])
	}
	m.operand, m.isPlace = strings.CutPrefix(strings.TrimSpace(m.operand), "at ")
	return m, m.verb == "enter" || m.verb == "exit" || m.verb == "record"
}

// name returns the symbol that the marker has in one of gcc's usual spellings, or "".
func (m marker) name(target isa.Reader, syntax asmparse.Syntax) string {
	if m.isPlace {
		return target.PlaceSymbol(m.operand)
	}
	return target.Symbol(m.operand, syntax)
}

// unquote returns the content of one of gcc's string literals. Other text stays as it is.
func unquote(literal string) string {
	if len(literal) < 2 || literal[0] != '"' {
		return literal
	}
	var text strings.Builder
	for rest := literal[1 : len(literal)-1]; rest != ""; {
		c, length := rest[0], 1
		if c == '\\' && len(rest) > 1 {
			value, _, tail, err := strconv.UnquoteChar(rest, '"')
			if err == nil {
				c, length = byte(value), len(rest)-len(tail)
			}
		}
		text.WriteByte(c)
		rest = rest[length:]
	}
	return text.String()
}

// quote writes text as a string literal of printable ASCII.
func quote(text string) string {
	literal := append(make([]byte, 0, len(text)+2), '"')
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			literal = append(literal, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
		} else {
			literal = append(literal, c)
		}
	}
	return string(append(literal, '"'))
}
