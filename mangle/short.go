package mangle

import (
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// The parameters of a symbol longer than this are not read, not even to check that they are well-formed.
const longSymbol = 256

// Short returns scope and name, without return type, parameters, ABI tags and clone suffixes, and with
// template arguments reduced to "<>": "ns::Box<>::get", "main()::{lambda()}::operator()",
// "(anonymous-namespace)::fill". The parts of the coroutine f are "f()::{resume}" and "f()::{destroy}".
// Types that the demangler does not know are passed over; if that loses the end of the name, it reads "?".
// Its cost follows the length of the symbol, not that of the full name.
func Short(symbol string) string {
	if ramp, part, ok := coroutinePart(symbol); ok {
		return asScope(Short(ramp)) + "::{" + part + "}"
	}
	if !strings.HasPrefix(symbol, "_Z") {
		return withoutCloneSuffix(symbol)
	}
	tree := parseName(symbol)
	if tree == nil {
		return symbol
	}
	return shortName(tree)
}

// parseName returns a tree that has at least the scope and the name, even if the demangler does not know the types.
func parseName(symbol string) demangle.AST {
	symbol = withoutOldModule(symbol)
	if len(symbol) <= longSymbol {
		if tree := parse(symbol); tree != nil {
			return tree
		}
	}
	if tree := parse(symbol, demangle.NoParams); tree != nil {
		return tree
	}
	simple, _ := outlineOf(symbol)
	return parse(simple, demangle.NoParams)
}

// withoutCloneSuffix strips what gcc appends to copies and parts of a C function.
func withoutCloneSuffix(symbol string) string {
	name, suffixes, _ := strings.Cut(symbol, ".")
	switch first, _, _ := strings.Cut(suffixes, "."); first {
	case "cold", "constprop", "isra", "part", "lto_priv", "localalias", "strub":
		if name != "" {
			return name
		}
	}
	return symbol
}

func shortName(node demangle.AST) string {
	switch node := bare(node).(type) {
	case *demangle.Qualified:
		scope := shortName(node.Scope)
		if node.LocalName {
			scope = asScope(scope)
		}
		return scope + "::" + shortName(node.Name)
	case *demangle.Template:
		name := shortName(node.Name)
		if strings.HasSuffix(name, "<") {
			name += " "
		}
		return name + "<>"
	case *demangle.Constructor:
		return shortName(node.Name)
	case *demangle.Destructor:
		return "~" + shortName(node.Name)
	case *demangle.Closure:
		return "{lambda()}"
	case *demangle.UnnamedType:
		return "{unnamed-type}"
	case *demangle.DefaultArg:
		return shortName(node.Arg)
	case *demangle.Special:
		return node.Prefix + shortName(node.Val)
	case *demangle.Name:
		if node.Name == "(anonymous namespace)" {
			return "(anonymous-namespace)"
		}
		return node.Name
	default:
		return text(replace(node, withoutArguments))
	}
}

func asScope(function string) string { return function + "()" }

// withoutArguments shortens the types inside a conversion operator's name.
func withoutArguments(node demangle.AST) demangle.AST {
	if template, ok := node.(*demangle.Template); ok {
		return &demangle.Template{Name: template.Name}
	}
	return nil
}

// bare strips the wrappers that add types, qualifiers and tags to a name.
func bare(node demangle.AST) demangle.AST {
	for {
		switch wrapper := node.(type) {
		case *demangle.Clone:
			node = wrapper.Base
		case *demangle.Typed:
			node = wrapper.Name
		case *demangle.MethodWithQualifiers:
			node = wrapper.Method
		case *demangle.TaggedName:
			node = wrapper.Name
		case *demangle.Constraint:
			node = wrapper.Name
		case *demangle.EnableIf:
			node = wrapper.Type
		case *demangle.ModuleEntity:
			node = wrapper.Name
		case *demangle.Friend:
			node = wrapper.Name
		default:
			return node
		}
	}
}
