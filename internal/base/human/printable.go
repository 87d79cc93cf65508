package human

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable escapes all in a name or message that could drive a terminal: control characters other
// than tab, marks that change the direction of text, and bytes that are not UTF-8.
func Printable(text string) string {
	if !strings.ContainsFunc(text, unprintable) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unprintable(r) {
			quoted := strconv.Quote(text[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(text[:size])
		}
		text = text[size:]
	}
	return b.String()
}

func unprintable(r rune) bool {
	if r < 0x7f {
		return r < ' ' && r != '\t'
	}
	return r == utf8.RuneError || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
}
