package asmparse

import (
	"strings"

	"github.com/alecthomas/participle/v2/lexer"
)

type arm64Dialect struct{}

func isAArch64Architecture(name string) bool {
	return strings.HasPrefix(name, "armv8") || strings.HasPrefix(name, "armv9")
}

func (arm64Dialect) isPrefix(string) bool { return false }

func (d arm64Dialect) classifyOperand(text string, previous lexer.TokenType, inBracket bool) (lexer.TokenType, int) {
	switch first := text[0]; {
	case isWordByte(first):
		return d.classifyWord(text, previous)
	case first == ',' && inBracket:
		return tokenInnerComma, 1
	case first == '[' && previous == tokenBracketClose: // the lane of a list
		return tokenDecoration, strings.IndexByte(text, ']') + 1
	case first == '/' && previous == tokenRegister && wordLength(text[1:]) == 1 && strings.ContainsAny(text[1:2], "zmZM"):
		return tokenDecoration, 2
	}
	return d.classifyPunctuation(text)
}

func (arm64Dialect) classifyWord(text string, previous lexer.TokenType) (lexer.TokenType, int) {
	length := wordLength(text)
	word, rest := text[:length], text[length:]
	if isDigit(text[0]) {
		return tokenNumber, length + exponentLength(word, rest)
	}
	// A shift without an amount is a Symbol, as a condition is: only its place tells it from a function of that name.
	rest = rest[spaceLength(rest):]
	hasAmount := strings.HasPrefix(rest, "#") || wordLength(rest) > 0
	if hasAmount && (previous == tokenComma || previous == tokenInnerComma) && isShift(word) {
		return tokenModifier, length
	}
	if aarch64Register(word).Bank != 0 {
		return tokenRegister, length
	}
	return tokenSymbol, length
}

// exponentLength measures what follows the "e" in a number such as 1.0e+0.
func exponentLength(word, rest string) int {
	if strings.Contains(word, ".") && word[len(word)-1]|0x20 == 'e' && len(rest) > 1 && (rest[0] == '+' || rest[0] == '-') {
		return 1 + wordLength(rest[1:])
	}
	return 0
}

func (arm64Dialect) classifyPunctuation(text string) (lexer.TokenType, int) {
	switch text[0] {
	case '#', '=':
		return tokenModifier, 1
	case ':':
		return tokenModifier, relocationLength(text)
	case '!':
		return tokenDecoration, 1
	case '[', '{':
		return tokenBracketOpen, 1
	case ']', '}':
		return tokenBracketClose, 1
	case '(':
		return tokenOpen, 1
	case ')':
		return tokenClose, 1
	case ',':
		return tokenComma, 1
	case '"':
		return tokenSymbol, stringLength(text)
	case '+', '-', '~':
		return tokenSign, 1
	case '<', '>':
		return tokenOperator, len(text) - len(strings.TrimLeft(text, text[:1]))
	case '*', '/', '%', '&', '|', '^':
		return tokenOperator, 1
	}
	return tokenOperator, 0
}

// relocationLength measures a name between colons, such as ":lo12:".
func relocationLength(text string) int {
	if length := wordLength(text[1:]); length > 0 && strings.HasPrefix(text[1+length:], ":") {
		return length + 2
	}
	return 0
}

// isShift also knows the extensions, and the "mul" of SVE.
func isShift(word string) bool {
	switch strings.ToLower(word) {
	case "lsl", "lsr", "asr", "ror", "msl", "mul", "uxtb", "uxth", "uxtw", "uxtx", "sxtb", "sxth", "sxtw", "sxtx":
		return true
	}
	return false
}
