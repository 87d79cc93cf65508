package sourcetext

import (
	"bytes"
	"iter"
	"strings"
)

// piece is one token of code, or one whole directive.
type piece struct {
	token     string   // a literal is just `"`
	directive string   // its name
	tokens    []string // those after the name
	rest      []byte   // the same as text
	region    region
	isCertain bool // no condition of its file can keep it from being compiled
}

// pieces yields what gcc may compile of a file under cwrap.
func (f *file) pieces() iter.Seq[piece] {
	return func(yield func(piece) bool) {
		l, c := lexer{rest: bytes.TrimPrefix(f.content, []byte("\uFEFF"))}, conditions{outer: f.region}
		for startsLine := true; ; {
			token := l.next()
			p := piece{token: token}
			switch {
			case token == "":
				return
			case token == "\n":
				startsLine = true
				continue
			case token == "#" && startsLine:
				p = l.directive()
				c.follow(p)
			default:
				startsLine = false
			}
			p.region, p.isCertain = c.region(), len(c.open) == 0
			if p.region != dead && !yield(p) {
				return
			}
		}
	}
}

// directiveLines yields the name and the rest of each line that starts with "#", also inside comments.
func directiveLines(content []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for {
			before, after, found := bytes.Cut(content, []byte("#"))
			if !found {
				return
			}
			line, _, _ := bytes.Cut(after, []byte("\n"))
			content = after[len(line):]
			line = bytes.TrimLeft(line, " \t")
			before = bytes.TrimRight(before, " \t\uFEFF")
			startsLine := len(before) == 0 || before[len(before)-1] == '\n'
			if length := wordLength(line); startsLine && !yield(string(line[:length]), line[length:]) {
				return
			}
		}
	}
}

type lexer struct{ rest []byte }

func (l *lexer) directive() piece {
	name := l.next()
	p := piece{directive: name}
	start := l.rest
	for token := name; token != "\n" && token != ""; {
		token = l.next()
		if token != "\n" && token != "" {
			p.tokens = append(p.tokens, token)
		}
	}
	p.rest = start[:len(start)-len(l.rest)]
	return p
}

func (l *lexer) take(length int) string {
	taken := l.rest[:length]
	l.rest = l.rest[length:]
	return string(taken)
}

func (l *lexer) at(prefix string) bool { return bytes.HasPrefix(l.rest, []byte(prefix)) }

// next returns a token, "\n" at the end of a line, or "" at the end of the file.
func (l *lexer) next() string {
	l.skipBlanks()
	switch {
	case len(l.rest) == 0:
		return ""
	case l.rest[0] == '"' || l.rest[0] == '\'':
		l.skipQuoted()
		return `"`
	case '0' <= l.rest[0] && l.rest[0] <= '9':
		return l.number()
	case isWordByte(l.rest[0]):
		return l.wordOrLiteral()
	case l.at("::") || l.at("->") || l.at("&&") || l.at("||") || l.at("##"):
		return l.take(2)
	}
	return l.take(1)
}

func (l *lexer) skipBlanks() {
	for len(l.rest) > 0 {
		switch c := l.rest[0]; {
		case c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == '\v':
			l.rest = l.rest[1:]
		case c != '\\' && c != '/':
			return
		case l.at("\\\n") || l.at("\\\r\n"):
			_, l.rest, _ = bytes.Cut(l.rest, []byte("\n"))
		case l.at("/*"):
			_, l.rest, _ = bytes.Cut(l.rest[2:], []byte("*/"))
		case l.at("//"):
			line, _, _ := bytes.Cut(l.rest, []byte("\n"))
			l.rest = l.rest[len(line):]
		default:
			return
		}
	}
}

// skipQuoted stops at the end of the line, since text that is never compiled may hold a lone quote.
func (l *lexer) skipQuoted() {
	at := 1
	for ; at < len(l.rest) && l.rest[at] != l.rest[0] && l.rest[at] != '\n'; at++ {
		if l.rest[at] == '\\' {
			at++
		}
	}
	if at < len(l.rest) && l.rest[at] != '\n' {
		at++
	}
	l.rest = l.rest[min(at, len(l.rest)):]
}

func (l *lexer) number() string {
	length := wordLength(l.rest)
	for length+1 < len(l.rest) && l.rest[length] == '\'' && isWordByte(l.rest[length+1]) { // 1'000
		length += 1 + wordLength(l.rest[length+1:])
	}
	return l.take(length)
}

func (l *lexer) wordOrLiteral() string {
	word := l.take(wordLength(l.rest))
	if !l.at(`"`) || !strings.HasSuffix(word, "R") || strings.Trim(word, "LRUu8") != "" {
		return word
	}
	delimiter, content, _ := bytes.Cut(l.rest[1:], []byte("("))
	_, l.rest, _ = bytes.Cut(content, []byte(")"+string(delimiter)+`"`))
	return `"`
}

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

func wordLength(text []byte) int {
	length := 0
	for length < len(text) && isWordByte(text[length]) {
		length++
	}
	return length
}

// isWord reports an identifier or a keyword.
func isWord(token string) bool {
	return token != "" && isWordByte(token[0]) && (token[0] > '9' || token[0] == '$')
}
