package asmparse

import (
	"strings"

	"github.com/alecthomas/participle/v2/lexer"
)

type amd64Dialect struct{ syntax Syntax }

func (amd64Dialect) isPrefix(word string) bool { return IsPrefix(word) }

func (d amd64Dialect) classifyOperand(text string, previous lexer.TokenType, _ bool) (lexer.TokenType, int) {
	// In AT&T syntax "$" and "*" mark an operand at its start. Elsewhere they are a letter and an operator.
	mayBeModifier := (previous == tokenMnemonic || previous == tokenComma) && d.syntax == ATT
	if isWordByte(text[0]) && (text[0] != '$' || !mayBeModifier) {
		return d.classifyWord(text)
	}
	return d.classifyPunctuation(text, mayBeModifier)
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

func (d amd64Dialect) classifyWord(text string) (lexer.TokenType, int) {
	length := wordLength(text)
	word := text[:length]
	switch {
	case isDigit(text[0]):
		return tokenNumber, length
	case d.syntax == ATT:
		return tokenSymbol, length
	case strings.HasPrefix(text[length:], ":"):
		return tokenModifier, length + 1
	case word == "PTR", word == "BCST", word == "OFFSET", operandSize(word) > 0 && startsWithName(text[length:]):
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

func (amd64Dialect) classifyPunctuation(text string, mayBeModifier bool) (lexer.TokenType, int) {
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
		if mayBeModifier {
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
