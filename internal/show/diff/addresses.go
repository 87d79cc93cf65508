package diff

import (
	"strconv"
	"strings"

	"cwrap/internal/binary/cpu"
)

// anyAddress stands for each address that may differ from run to run.
const anyAddress = "0x…"

// withoutAddresses makes the texts of two runs equal if only their addresses differ. Null stays, as do small and negative
// numbers that are passed as pointers, and the names of symbols.
//
// In captured values, only pointers are in hex, outside quotes. What the program prints itself may be any number, so
// there only those count that lie where Linux puts the stack, libraries and position-independent programs.
func withoutAddresses(text string, isCaptured bool, processor *cpu.Processor) string {
	if !strings.Contains(text, "0x") {
		return text
	}
	var kept strings.Builder
	for text != "" {
		token := text[:tokenLength(text, isCaptured)]
		if text = text[len(token):]; isAddress(token, isCaptured, processor) {
			token = anyAddress
		}
		kept.WriteString(token)
	}
	return kept.String()
}

func isAddress(token string, isCaptured bool, processor *cpu.Processor) bool {
	const lowestMapped = 0x1_0000
	digits, isHex := strings.CutPrefix(token, "0x")
	if !isHex {
		return false
	}
	value, err := strconv.ParseUint(digits, 16, 64)
	return err == nil && value < processor.AddressEnd && (value >= processor.LowestRandom || isCaptured && value >= lowestMapped)
}

// tokenLength measures the word, quotation or other byte that a text starts with.
func tokenLength(text string, hasQuotes bool) int {
	length := 1
	switch first := text[0]; {
	case hasQuotes && (first == '"' || first == '\''):
		for ; length < len(text) && text[length] != first; length++ {
			if text[length] == '\\' {
				length++
			}
		}
		return min(length+1, len(text))
	case isInWord(first):
		for length < len(text) && isInWord(text[length]) {
			length++
		}
	}
	return length
}

func isInWord(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
