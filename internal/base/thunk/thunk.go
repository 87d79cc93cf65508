// Package thunk reads the symbols of C++ thunks, which adjust `this` and go on to a virtual method.
package thunk

import (
	"strconv"
	"strings"
)

// Thunk is what a thunk's symbol says.
type Thunk struct {
	Method    string // the symbol of the method
	This      Adjustment
	Covariant bool // the result is adjusted too
}

// Adjustment moves a pointer by Fixed, and then by the number at offset InTable of the virtual table there, unless that is 0.
type Adjustment struct{ Fixed, InTable int64 }

// Parse reports whether the symbol is that of a thunk.
func Parse(symbol string) (t Thunk, ok bool) {
	rest, ok := strings.CutPrefix(symbol, "_ZT")
	if !ok {
		return Thunk{}, false
	}
	rest, t.Covariant = strings.CutPrefix(rest, "c")
	t.This, rest, ok = cutAdjustment(rest)
	if ok && t.Covariant {
		_, rest, ok = cutAdjustment(rest)
	}
	if !ok || rest == "" {
		return Thunk{}, false
	}
	t.Method = "_Z" + rest
	return t, true
}

func cutAdjustment(text string) (a Adjustment, rest string, ok bool) {
	if !strings.HasPrefix(text, "h") && !strings.HasPrefix(text, "v") {
		return a, "", false
	}
	a.Fixed, rest, ok = cutNumber(text[1:])
	if ok && text[0] == 'v' {
		a.InTable, rest, ok = cutNumber(rest)
	}
	return a, rest, ok
}

func cutNumber(text string) (number int64, rest string, ok bool) {
	digits, rest, found := strings.Cut(text, "_")
	number, err := strconv.ParseInt(strings.Replace(digits, "n", "-", 1), 10, 64)
	return number, rest, found && err == nil
}
