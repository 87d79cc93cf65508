package mangle

import (
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// Enclosing returns the symbol of the innermost function that a local static, a lambda or a member of a local
// class stands in. For main and extern "C" functions that is the plain name. A constructor or destructor comes
// back in gcc's unified form (C4, D4), which seldom has code of its own: see [Variants].
func Enclosing(symbol string) (function string, ok bool) {
	if !strings.HasPrefix(symbol, "_ZZ") {
		return "", false
	}
	if parse(symbol) != nil {
		function, ok = longestFunction(symbol)
	} else {
		function, ok = beforeLocalName(symbol)
	}
	return withActorSuffix(function), ok
}

// beforeLocalName works from the end, for a function that the demangler cannot read.
func beforeLocalName(symbol string) (function string, ok bool) {
	// A member is tried first, since its last parameter alone could pass for the name of a local static.
	for _, start := range [...]string{"EN", "E"} {
		for end := strings.LastIndex(symbol, start); end > 0; end = strings.LastIndex(symbol[:end], start) {
			function = "_Z" + symbol[len("_ZZ"):end]
			if parse("_ZZ1fv"+symbol[end:]) != nil && parseName(function) != nil {
				return function, true
			}
		}
	}
	return "", false
}

func longestFunction(symbol string) (function string, ok bool) {
	// The symbol is _ZZ <function> E <entity>. With that E, nothing longer than the function is well-formed.
	for end := strings.LastIndexByte(symbol, 'E'); end > 0; end = strings.LastIndexByte(symbol[:end], 'E') {
		function = "_Z" + symbol[len("_ZZ"):end]
		switch tree := parse(function).(type) {
		case nil:
		case *demangle.Name:
			return tree.Name, true
		default:
			return function, true
		}
	}
	return "", false
}

// Variants returns the symbols under which gcc may emit the body of a function. For a constructor or destructor
// these are its base object (2), complete object (1) and unified (4) forms, in this order. Any other function
// has only the given symbol.
func Variants(symbol string) []string {
	at := variantDigit(symbol)
	if at < 0 {
		return []string{symbol}
	}
	before, after := symbol[:at], symbol[at+1:]
	return []string{before + "2" + after, before + "1" + after, before + "4" + after}
}

// Canonical returns the one symbol that stands for a function of the source. gcc may refer to a constructor or
// destructor by its complete object form (1) in one file and by its base object form (2) in another; both give the latter.
func Canonical(symbol string) string {
	if !strings.Contains(symbol, "C1") && !strings.Contains(symbol, "D1") && !strings.Contains(symbol, "CI1") {
		return symbol
	}
	if at := variantDigit(symbol); at >= 0 && symbol[at] == '1' {
		return symbol[:at] + "2" + symbol[at+1:]
	}
	return symbol
}

// variantDigit returns the position of the digit that tells a constructor's or destructor's form, or -1.
// Identifiers and template arguments can hold the same letters, so each candidate is put to the test:
// swapping the right one for operator+ makes the function that operator.
func variantDigit(symbol string) int {
	if !isStructor(lastName(parseName(symbol))) {
		return -1
	}
	if parse(symbol) == nil {
		_, at := outlineOf(symbol)
		if at < 0 || strings.IndexAny(symbol[at:], "124") != 0 {
			return -1
		}
		return at
	}
	for at := len("_ZN"); at < len(symbol); at++ {
		if !strings.Contains("124", symbol[at:at+1]) {
			continue
		}
		for _, code := range [...]string{"C", "D", "CI"} {
			before, ok := strings.CutSuffix(symbol[:at], code)
			if ok && changesKind(symbol, before, code, symbol[at+1:]) {
				return at
			}
		}
	}
	return -1
}

func changesKind(symbol, before, code, after string) bool {
	if code == "CI" {
		// An inheriting constructor is followed by its base class, so it can only become another of its kind.
		return Full(before+"CI5"+after) == Full(symbol)
	}
	name, ok := lastName(parse(before + "pl" + after)).(*demangle.Operator)
	if !ok {
		// Under another name a template has a return type, which takes the place of the first parameter.
		name, ok = lastName(parse(before + "pl" + after + "v")).(*demangle.Operator)
	}
	return ok && name.Name == "+"
}

func isStructor(name demangle.AST) bool {
	switch name.(type) {
	case *demangle.Constructor, *demangle.Destructor:
		return true
	}
	return false
}

// lastName returns a name without its scope and template arguments.
func lastName(node demangle.AST) demangle.AST {
	switch node := bare(node).(type) {
	case *demangle.Qualified:
		return lastName(node.Name)
	case *demangle.Template:
		return lastName(node.Name)
	default:
		return node
	}
}
