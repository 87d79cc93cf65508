package mangle

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Each C++ standard brings manglings that the demangler does not know yet. They stand in types and expressions,
// which a short name leaves out anyway. So an outline copies only the scopes and the name of a symbol, and gets
// past the rest by counting what an E closes. That is a guess in expressions, so the demangler always goes first.
type outline struct {
	symbol   string
	at       int
	structor int // where the digit of the last constructor or destructor is, or -1
}

// outlineOf returns a symbol with the same short name but no real types, and the position in the given symbol
// of the digit that tells a constructor's or destructor's form, or -1.
func outlineOf(symbol string) (simple string, structor int) {
	o := outline{symbol: symbol, structor: -1}
	if !o.take("_Z") {
		return "", -1
	}
	simple = "_Z" + o.name()
	return simple, o.structor
}

func (o *outline) rest() string { return o.symbol[o.at:] }

func (o *outline) take(prefix string) bool {
	found := strings.HasPrefix(o.rest(), prefix)
	if found {
		o.at += len(prefix)
	}
	return found
}

// lost stands for the end of a name that the outline could not find.
const lost = "1?"

func (o *outline) name() string {
	switch {
	case o.take("Z"):
		function := o.name()
		o.skipGroup()
		o.structor = -1
		return "Z" + function + "vvE" + o.name() // a template needs a return type too
	case o.take("N"):
		return o.nestedName()
	case o.rest() == "":
		return lost
	}
	name := ""
	if o.take("St") {
		name = "St"
	}
	o.take("L")
	name += o.component()
	for strings.HasPrefix(o.rest(), "B") || strings.HasPrefix(o.rest(), "I") {
		name += o.component()
	}
	return name
}

func (o *outline) nestedName() string {
	o.at = len(o.symbol) - len(strings.TrimLeft(o.rest(), "rVKROH")) // the qualifiers of `this`
	var name strings.Builder
	for !o.take("E") {
		if o.rest() == "" {
			return "N" + name.String() + lost + "E"
		}
		name.WriteString(o.component())
	}
	return "N" + name.String() + "E"
}

func (o *outline) component() string {
	start := o.at
	switch {
	case o.take("I"):
		o.skipGroup()
		return "IiE"
	case o.take("Ul"):
		o.skipGroup()
		o.skipIndex()
		return "UlvE_"
	case o.take("Ut"):
		o.skipIndex()
	case o.take("C"), o.take("D"):
		o.structor = o.at
		o.advance(1)
	case o.take("L"), o.take("M"), o.take("B"):
		o.skipIdentifier()
	case o.skipIdentifier():
	default: // an operator, or an abbreviation for a name in std
		o.advance(2)
	}
	return o.symbol[start:o.at]
}

func (o *outline) advance(bytes int) { o.at += min(bytes, len(o.rest())) }

func (o *outline) skipNumber() int {
	digits := o.rest()[:len(o.rest())-len(strings.TrimLeft(o.rest(), "0123456789"))]
	o.at += len(digits)
	number, _ := strconv.Atoi(digits)
	return number
}

func (o *outline) skipIndex() {
	o.skipNumber()
	o.take("_")
}

func (o *outline) skipIdentifier() bool {
	length := o.skipNumber()
	o.advance(length)
	return length > 0
}

// skipGroup goes past the E that closes the current group, or to the end.
func (o *outline) skipGroup() {
	for o.rest() != "" && !o.take("E") {
		o.skipToken()
	}
}

// skipToken goes past a group or an identifier, or else a letter.
func (o *outline) skipToken() {
	switch {
	case o.takeMatch(plainToken()), o.skipIdentifier():
	case o.takeMatch(opener()):
		o.skipGroup()
	case o.take("L"): // a literal: a type, and a value whose digits are not a length
		o.skipToken()
		o.takeMatch(literalValue())
		o.skipGroup()
	default:
		o.advance(1)
	}
}

func (o *outline) takeMatch(pattern *regexp.Regexp) bool {
	token := pattern.FindString(o.rest())
	o.at += len(token)
	return token != ""
}

// A plainToken has digits that are not an identifier's length, or letters that do not open a group.
var plainToken = anyOf(
	`L[a-z]n?[0-9a-f]+E`,              // a literal of a built-in type
	`[ST][0-9A-Z]*_|S[abdiost]`,       // a substitution or a template parameter
	`[CD][0-9]|DF[0-9]+[_xb]`,         // a constructor, a destructor or a _FloatN
	`(A|Dv|Ut|fp|Dmpa|Dmba|_)[0-9]*_`, // a size or an index
)

var (
	opener       = anyOf(`L_Z|D[tTOw]|Ul|[NIJXFZ]|tl`)
	literalValue = anyOf(`n?[0-9][0-9a-f]*`)
)

// anyOf compiles on first use, since few runs of cwrap meet such a symbol.
func anyOf(patterns ...string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(` + strings.Join(patterns, "|") + `)`) })
}
