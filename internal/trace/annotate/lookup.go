package annotate

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/binary/gsym"
	"cwrap/mangle"
)

// Lookup describes an address given in hex: a line for each frame there, innermost first.
func Lookup(source gsym.Source, word string, mangled bool) (string, error) {
	address, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(word), "0x"), 16, 64)
	if err != nil {
		return "", fmt.Errorf("%.40q is not an address in hex", word)
	}
	function, err := source.FunctionAt(address)
	if err != nil {
		return "", err
	}
	lead := fmt.Sprintf("%#x ", address)
	if function == nil {
		return lead + "?\n", nil
	}
	var text strings.Builder
	for _, frame := range function.Frames(address) {
		line := lead + cmp.Or(frame.Name, "?")
		if !mangled && frame.Name != "" {
			line = lead + mangle.Full(frame.Name)
		}
		if frame.At.File != "" {
			line += fmt.Sprintf(" at %s:%d", frame.At.File, frame.At.Line)
		}
		text.WriteString(human.Printable(line) + "\n")
		lead = "    inlined into "
	}
	return text.String(), nil
}
