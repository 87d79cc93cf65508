// Package mangle turns the symbols of C and C++ functions into names that people read.
// A symbol that cannot be demangled stays as it is.
package mangle

import (
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// Substitutions let a name double with every few bytes of its symbol, so names are cut at 1 MiB.
const (
	maxNameShift = 20
	maxName      = 1 << maxNameShift
)

// Full returns the name with its template arguments, parameters and clone suffixes, as c++filt prints it:
// "ns::Box<int>::get(long) const [clone .cold]". The parts of a coroutine end in " [resume]" and " [destroy]".
// A name longer than 1 MiB is cut there, and ends in "...".
func Full(symbol string) string {
	if ramp, part, ok := coroutinePart(symbol); ok && parse(ramp) != nil {
		return Full(ramp) + " [" + part + "]"
	}
	tree := parse(symbol)
	if tree == nil {
		return symbol
	}
	return text(tree)
}

// parse returns nil for anything but a well-formed C++ symbol.
func parse(symbol string, options ...demangle.Option) (tree demangle.AST) {
	if !strings.HasPrefix(symbol, "_Z") {
		return nil
	}
	// The demangler panics on some malformed symbols, and a name must never fail a build.
	defer func() {
		if recover() != nil {
			tree = nil
		}
	}()
	tree, err := demangle.ToAST(maskCoroutineScopes(symbol), options...)
	if err != nil {
		return nil
	}
	if mentionsFrame(symbol) {
		return replace(tree, coroutineOfBody)
	}
	return tree
}

func text(tree demangle.AST) string {
	name := demangle.ASTToString(tree, demangle.MaxLength(maxNameShift))
	if len(name) == maxName {
		return name + "..."
	}
	return name
}

// replace returns the tree with each node for which change returns another replaced, children first.
// Nodes are shared, and each is visited once.
func replace(tree demangle.AST, change func(demangle.AST) demangle.AST) demangle.AST {
	seen := map[demangle.AST]bool{}
	changed := tree.Copy(change, func(node demangle.AST) bool {
		skip := seen[node]
		seen[node] = true
		return skip
	})
	if changed == nil {
		return tree
	}
	return changed
}
