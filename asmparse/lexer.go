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
)

func tokenTypes() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "End": tokenEnd, "Label": tokenLabel, "Semicolon": tokenSemicolon,
		"Directive": tokenDirective, "Arguments": tokenArguments, "Prefix": tokenPrefix, "Mnemonic": tokenMnemonic,
		"Comma": tokenComma, "Modifier": tokenModifier, "Decoration": tokenDecoration,
		"AddressOpen": tokenAddressOpen, "Open": tokenOpen, "Close": tokenClose,
		"BracketOpen": tokenBracketOpen, "BracketClose": tokenBracketClose, "Sign": tokenSign, "Operator": tokenOperator,
		"Register": tokenRegister, "Number": tokenNumber, "Symbol": tokenSymbol, "Reloc": tokenReloc,
	}
}

// lineLexer cuts one line into tokens. What a word is depends on the token before it, which lets the
// grammar decide everything with one token of lookahead.
type lineLexer struct {
	line     string
	syntax   Syntax
	at       int
	previous lexer.TokenType
	openings int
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
		return lexer.Token{}, &Error{Line: 1, Column: start + 1, Message: describe(text)}
	case kind == tokenOpen || kind == tokenBracketOpen:
		if l.openings++; l.openings > maxOpenings {
			return lexer.Token{}, &Error{Line: 1, Column: start + 1, Message: fmt.Sprintf("more than %d parentheses in an operand", maxOpenings)}
		}
	case kind == tokenMnemonic:
		l.openings = 0
	}
	token := lexer.Token{Type: kind, Value: l.line[l.at : start+length], Pos: position}
	l.at, l.previous = start+length, kind
	return token, nil
}

// describe words the error for text that cannot stand where it does.
func describe(text string) string {
	const longest = 40
	if text == "" || text[0] == '#' {
		return "unexpected end of line"
	}
	return fmt.Sprintf("unexpected %q", text[:min(longest, max(1, nameLength(text[1:])+1))])
}

func (l *lineLexer) classify(text string) (lexer.TokenType, int) {
	switch {
	case text == "" || text[0] == '#':
		return tokenEnd, len(text)
	case text[0] == ';':
		return tokenSemicolon, 1
	}
	switch l.previous {
	case 0, tokenLabel, tokenSemicolon:
		return classifyStart(text)
	case tokenDirective:
		return tokenArguments, codeLength(text)
	case tokenPrefix:
		return classifyMnemonic(text)
	}
	if isWordByte(text[0]) && (text[0] != '$' || !l.startsOperand()) {
		return l.classifyWord(text)
	}
	return l.classifyPunctuation(text)
}

func (l *lineLexer) startsOperand() bool {
	return l.syntax == ATT && (l.previous == tokenMnemonic || l.previous == tokenComma)
}

func classifyStart(text string) (lexer.TokenType, int) {
	switch kind, word, _ := Peek(text); kind {
	case LabelLine:
		return tokenLabel, len(word) + 1
	case DirectiveLine:
		return tokenDirective, len(word)
	default:
		return classifyMnemonic(text)
	}
}

func classifyMnemonic(text string) (lexer.TokenType, int) {
	if text[0] == '{' {
		return tokenPrefix, strings.IndexByte(text, '}') + 1
	}
	if letter := text[0] | 0x20; letter < 'a' || letter > 'z' {
		return tokenMnemonic, 0
	}
	length := wordLength(text)
	if rest := text[length:]; IsPrefix(text[:length]) && wordLength(rest[spaceLength(rest):]) > 0 {
		return tokenPrefix, length
	}
	return tokenMnemonic, length
}

// IsPrefix reports whether a word is an instruction prefix, such as "lock" or "notrack".
func IsPrefix(word string) bool {
	switch word {
	case "lock", "rep", "repe", "repz", "repne", "repnz", "notrack", "bnd", "xacquire", "xrelease",
		"data16", "addr32", "rex64", "cs", "ds", "es", "fs", "gs", "ss":
		return true
	}
	return false
}

func (l *lineLexer) classifyWord(text string) (lexer.TokenType, int) {
	length := wordLength(text)
	word := text[:length]
	switch {
	case isDigit(text[0]):
		return tokenNumber, length
	case l.syntax == ATT:
		return tokenSymbol, length
	case strings.HasPrefix(text[length:], ":"):
		return tokenModifier, length + 1
	case word == "PTR" || word == "BCST" || word == "OFFSET" || operandSize(word) > 0 && startsWithName(text[length:]):
		return tokenModifier, length
	case register(word) != 0:
		return tokenRegister, registerLength(text)
	}
	return tokenSymbol, length
}

func startsWithName(text string) bool { return wordLength(text[spaceLength(text):]) > 0 }

// registerLength measures a register's name, which includes the index in "st(1)".
func registerLength(text string) int {
	if len(text) >= 5 && strings.HasPrefix(text, "st(") && text[4] == ')' {
		return 5
	}
	return wordLength(text)
}

func (l *lineLexer) classifyPunctuation(text string) (lexer.TokenType, int) {
	switch text[0] {
	case '%':
		length := 1 + registerLength(text[1:])
		switch {
		case register(text[1:length]) == 0:
			return tokenRegister, 0
		case strings.HasPrefix(text[length:], ":"):
			return tokenModifier, length + 1
		}
		return tokenRegister, length
	case '$', '*':
		if l.startsOperand() {
			return tokenModifier, 1
		}
		return tokenOperator, 1
	case '(':
		if next := text[1+spaceLength(text[1:]):]; strings.HasPrefix(next, "%") || strings.HasPrefix(next, ",") {
			return tokenAddressOpen, 1
		}
		return tokenOpen, 1
	case '<', '>':
		return tokenOperator, len(text) - len(strings.TrimLeft(text, text[:1]))
	case '"':
		return tokenSymbol, stringLength(text)
	case '@':
		return tokenReloc, 1 + wordLength(text[1:])
	case '{':
		return tokenDecoration, strings.IndexByte(text, '}') + 1
	case ',':
		return tokenComma, 1
	case ')':
		return tokenClose, 1
	case '[':
		return tokenBracketOpen, 1
	case ']':
		return tokenBracketClose, 1
	case '+', '-', '~':
		return tokenSign, 1
	case '/', '&', '|', '^':
		return tokenOperator, 1
	}
	return tokenOperator, 0
}
