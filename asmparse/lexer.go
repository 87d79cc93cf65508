package asmparse

import (
	"fmt"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"
)

// maxOpenings bounds the parentheses and brackets in one operand, and so the parser's recursion.
const maxOpenings = 32

const (
	tokenEnd lexer.TokenType = iota + 1
	tokenLabel
	tokenSemicolon
	tokenDirective
	tokenArguments
	tokenPrefix
	tokenMnemonic
	tokenComma
	tokenModifier
	tokenDecoration
	tokenAddressOpen
	tokenOpen
	tokenClose
	tokenBracketOpen
	tokenBracketClose
	tokenSign
	tokenOperator
	tokenRegister
	tokenNumber
	tokenSymbol
	tokenReloc
	tokenInnerComma
)

func tokenTypes() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "End": tokenEnd, "Label": tokenLabel, "Semicolon": tokenSemicolon,
		"Directive": tokenDirective, "Arguments": tokenArguments, "Prefix": tokenPrefix, "Mnemonic": tokenMnemonic,
		"Comma": tokenComma, "Modifier": tokenModifier, "Decoration": tokenDecoration,
		"AddressOpen": tokenAddressOpen, "Open": tokenOpen, "Close": tokenClose,
		"BracketOpen": tokenBracketOpen, "BracketClose": tokenBracketClose, "Sign": tokenSign, "Operator": tokenOperator,
		"Register": tokenRegister, "Number": tokenNumber, "Symbol": tokenSymbol, "Reloc": tokenReloc, "InnerComma": tokenInnerComma,
	}
}

// dialect is the seam between the parser and a processor: all that the lexer needs to know of one Syntax. The files
// named amd64_* and arm64_* are behind it, and behind the methods that decode an Instruction.
type dialect interface {
	isPrefix(word string) bool
	// classifyOperand measures the next token among the operands.
	classifyOperand(text string, previous lexer.TokenType, inBracket bool) (lexer.TokenType, int)
}

func (s Syntax) dialect() dialect {
	if s == AArch64 {
		return arm64Dialect{}
	}
	return amd64Dialect{s}
}

// lineLexer cuts one line into tokens. What a word is depends on the token before it, which lets the
// grammar decide everything with one token of lookahead.
type lineLexer struct {
	line     string
	syntax   Syntax
	dialect  dialect
	at       int
	previous lexer.TokenType
	openings int
	brackets int // that are open
}

func (l *lineLexer) Next() (lexer.Token, error) {
	start := l.at + spaceLength(l.line[l.at:])
	position := lexer.Position{Offset: start, Line: 1, Column: start + 1}
	if l.previous == tokenEnd {
		return lexer.EOFToken(position), nil
	}
	text := l.line[start:]
	kind, length := l.classify(text)
	switch {
	case length == 0 && kind != tokenEnd:
		return lexer.Token{}, &Error{Line: 1, Column: start + 1, Message: l.syntax.describe(text)}
	case kind == tokenOpen || kind == tokenBracketOpen:
		l.openings++
		if l.openings > maxOpenings {
			return lexer.Token{}, &Error{Line: 1, Column: start + 1, Message: fmt.Sprintf("more than %d parentheses in an operand", maxOpenings)}
		}
	case kind == tokenMnemonic:
		l.openings, l.brackets = 0, 0
	}
	switch kind {
	case tokenBracketOpen:
		l.brackets++
	case tokenBracketClose:
		l.brackets--
	}
	token := lexer.Token{Type: kind, Value: l.line[l.at : start+length], Pos: position}
	l.at, l.previous = start+length, kind
	return token, nil
}

// describe words the error for text that cannot stand where it does.
func (s Syntax) describe(text string) string {
	const longest = 40
	if text == "" || s.startsComment(text) {
		return "unexpected end of line"
	}
	return fmt.Sprintf("unexpected %q", text[:min(longest, max(1, nameLength(text[1:])+1))])
}

func (l *lineLexer) classify(text string) (lexer.TokenType, int) {
	switch {
	case text == "" || l.syntax.startsComment(text) || text[0] == '#' && l.startsStatement():
		return tokenEnd, len(text)
	case text[0] == ';':
		return tokenSemicolon, 1
	}
	switch {
	case l.startsStatement():
		return l.classifyStart(text)
	case l.previous == tokenDirective:
		return tokenArguments, l.syntax.codeLength(text)
	case l.previous == tokenPrefix:
		return l.classifyMnemonic(text)
	}
	return l.dialect.classifyOperand(text, l.previous, l.brackets > 0)
}

func (l *lineLexer) startsStatement() bool {
	return l.previous == 0 || l.previous == tokenLabel || l.previous == tokenSemicolon
}

func (l *lineLexer) classifyStart(text string) (lexer.TokenType, int) {
	switch kind, word, _ := Peek(text); kind {
	case LabelLine:
		return tokenLabel, len(word) + 1
	case DirectiveLine:
		return tokenDirective, len(word)
	default:
		return l.classifyMnemonic(text)
	}
}

func (l *lineLexer) classifyMnemonic(text string) (lexer.TokenType, int) {
	if text[0] == '{' {
		return tokenPrefix, strings.IndexByte(text, '}') + 1
	}
	if letter := text[0] | 0x20; letter < 'a' || letter > 'z' {
		return tokenMnemonic, 0
	}
	length := wordLength(text)
	if rest := text[length:]; l.dialect.isPrefix(text[:length]) && wordLength(rest[spaceLength(rest):]) > 0 {
		return tokenPrefix, length
	}
	return tokenMnemonic, length
}
