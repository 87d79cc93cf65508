package mangle

import (
	"strconv"
	"strings"
)

// withoutOldModule drops the C++20 module that gcc 11 puts before a name, as "W", its parts and "E". The ABI later
// chose another form, and the demangler knows only that one.
func withoutOldModule(symbol string) string {
	rest, found := strings.CutPrefix(symbol, "_ZW")
	for found {
		part := strings.TrimLeft(rest, "0123456789")
		length, err := strconv.Atoi(rest[:len(rest)-len(part)])
		if err != nil || length > len(part) {
			break
		}
		rest = part[length:]
		if name, ends := strings.CutPrefix(rest, "E"); ends {
			return "_Z" + name
		}
	}
	return symbol
}
