package mangle

import (
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// A Part is a piece of a name, with the details that the short name leaves out. Parts are shared and must not be changed.
type Part struct {
	Kind        PartKind
	Text        string  // all of a Word; what stands for a Detail or List whose content is left out
	Parts       []*Part // the content
	Open, Close string  // of a List
	Empty       string  // how a List reads that has no items
	LastFirst   bool    // the later parts of a Sequence say more than the earlier
	Hash        uint64  // the same for equal parts, within one run; a Place has that of its lambda
}

// PartKind says how a Part reads.
type PartKind uint8

// The kinds of part.
const (
	Word     PartKind = iota // its Text
	Sequence                 // its Parts, one after the other
	Detail                   // its Text, or its one Part
	List                     // its Text, or its Parts with commas between them
	Place                    // nothing, or where a lambda is written, which no symbol tells
)

// Structure returns the name of a C++ function and its parameters, or nils for any other symbol. Without any of its
// details, the name reads as [Short] does. Its cost follows the length of the symbol.
func Structure(symbol string) (name, parameters *Part) {
	if ramp, part, ok := coroutinePart(symbol); ok {
		tree := parse(ramp)
		if tree == nil {
			return nil, nil
		}
		b := builder{types: map[demangle.AST]*Part{}}
		b.addFunctionScope(tree)
		return sequence(append(b.parts, word("::{"+part+"}"))...), list("", "(", ")", "()", nil)
	}
	tree := parse(withoutOldModule(symbol))
	if tree == nil {
		return nil, nil
	}
	b := builder{types: map[demangle.AST]*Part{}}
	b.addName(tree)
	types, after := b.signature(tree)
	after += formOf(tree, symbol)
	empty := "()"
	if strings.HasSuffix(b.parts[len(b.parts)-1].Text, "*") {
		empty = "(void)" // as a pattern, operator*() is also a glob for operator()
	}
	return sequence(b.parts...), list("", "(", ")"+after, empty+after, types)
}

// formOf marks the functions that gcc adds to a constructor or destructor: one that calls a virtual destructor and frees
// the object, and one with the code that the other forms share.
func formOf(tree demangle.AST, symbol string) string {
	name := lastName(tree)
	if !isStructor(name) {
		return ""
	}
	function, _, _ := strings.Cut(symbol, ".")
	if _, ok := name.(*demangle.Destructor); ok && (strings.HasSuffix(function, "D0Ev") || strings.Contains(function, "D0B")) {
		return " [deleting]"
	}
	if strings.Contains(symbol, "C4") || strings.Contains(symbol, "D4") || strings.Contains(symbol, "CI4") {
		if at := variantDigit(symbol); at >= 0 && symbol[at] == '4' {
			return " [body]"
		}
	}
	return ""
}

// builder collects the parts of one name.
type builder struct {
	parts []*Part
	types map[demangle.AST]*Part
}

func (b *builder) add(parts ...*Part) { b.parts = append(b.parts, parts...) }

// addName follows shortName.
func (b *builder) addName(node demangle.AST) {
	switch node := bare(node).(type) {
	case *demangle.Qualified:
		if node.LocalName {
			b.addFunctionScope(node.Scope)
		} else {
			b.addName(node.Scope)
		}
		b.add(scopeMark)
		b.addName(node.Name)
	case *demangle.Template:
		b.addName(node.Name)
		if strings.HasSuffix(b.parts[len(b.parts)-1].Text, "<") {
			b.add(word(" "))
		}
		b.add(list("<>", "<", ">", "<(none)>", b.items(node.Args)))
	case *demangle.Closure:
		number := detail("", word("#"+strconv.Itoa(node.Num+1)))
		types := list("()", "(", ")", "(void)", b.items(node.Types))
		place := &Part{Kind: Place, Hash: sequence(append(slices.Clip(b.parts), number, types)...).Hash}
		b.add(lastFirst(word("{lambda"), types, number, place, word("}")))
	case *demangle.UnnamedType:
		b.add(sequence(word("{unnamed-type"), detail("", word("#"+strconv.Itoa(node.Num+1))), word("}")))
	case *demangle.DefaultArg:
		b.addName(node.Arg)
	case *demangle.Special:
		b.add(word(node.Prefix))
		b.addName(node.Val)
	case *demangle.Cast:
		b.add(opaque(node))
	default:
		b.add(word(shortName(node)))
	}
}

func (b *builder) addFunctionScope(function demangle.AST) {
	b.addName(function)
	types, after := b.signature(function)
	b.add(list("()", "(", ")"+after, "(void)"+after, types))
}

// signature returns a function's parameters, and the qualifiers that follow them.
func (b *builder) signature(node demangle.AST) (types []*Part, after string) {
	switch node := node.(type) {
	case *demangle.Clone:
		return b.signature(node.Base)
	case *demangle.Constraint:
		return b.signature(node.Name)
	case *demangle.Special:
		return b.signature(node.Val)
	case *demangle.Typed:
		return b.signature(node.Type)
	case *demangle.MethodWithQualifiers:
		types, after = b.signature(node.Method)
		if node.Qualifiers != nil {
			after += " " + text(node.Qualifiers)
		}
		if node.RefQualifier != "" {
			after += " " + node.RefQualifier
		}
	case *demangle.FunctionType:
		types = b.items(node.Args)
	}
	return types, after
}

func (b *builder) items(nodes []demangle.AST) (items []*Part) {
	for _, node := range nodes {
		switch pack := node.(type) {
		case *demangle.ArgumentPack:
			items = append(items, b.items(pack.Args)...)
		case *demangle.ExprList:
			items = append(items, b.items(pack.Exprs)...)
		default:
			items = append(items, b.typeOf(node))
		}
	}
	return items
}

func (b *builder) typeOf(node demangle.AST) *Part {
	if b.types[node] == nil {
		b.types[node] = b.newType(node)
	}
	return b.types[node]
}

func (b *builder) newType(node demangle.AST) *Part {
	switch node := node.(type) {
	case *demangle.BuiltinType:
		return word(node.Name)
	case *demangle.Name, *demangle.Qualified, *demangle.Template, *demangle.TaggedName, *demangle.Closure, *demangle.UnnamedType:
		return b.namedType(node)
	case *demangle.PointerType:
		return b.derivedType(node, node.Base, "*")
	case *demangle.ReferenceType:
		return b.derivedType(node, node.Base, "&")
	case *demangle.RvalueReferenceType:
		return b.derivedType(node, node.Base, "&&")
	case *demangle.TypeWithQualifiers:
		return b.derivedType(node, node.Base, " "+text(node.Qualifiers))
	case *demangle.Literal:
		if _, isEnum := node.Type.(*demangle.Qualified); isEnum && !node.Neg {
			return sequence(word("("), b.typeOf(node.Type), word(")"+node.Val))
		}
	}
	return opaque(node)
}

func (b *builder) derivedType(node, base demangle.AST, mark string) *Part {
	inner := b.typeOf(base)
	if inner.Kind == Detail { // such as a function or an array, where the mark goes inside
		return opaque(node)
	}
	return sequence(inner, word(mark))
}

// namedType makes a detail of a type's scope, since the last name mostly says enough.
func (b *builder) namedType(node demangle.AST) *Part {
	name := builder{types: b.types}
	name.addName(node)
	start := len(name.parts)
	for start > 0 && name.parts[start-1] != scopeMark {
		start--
	}
	scope := scopeMark
	if start > 0 {
		scope = sequence(name.parts[:start]...)
	}
	return lastFirst(append([]*Part{detail("", scope)}, name.parts[start:]...)...)
}

// opaque is for what is rare enough to be shown whole, or else with no template arguments at all.
func opaque(node demangle.AST) *Part {
	return detail(text(replace(node, withoutArguments)), word(text(node)))
}

var (
	hashSeed  = maphash.MakeSeed()
	scopeMark = word("::")
)

func word(text string) *Part { return &Part{Text: text, Hash: maphash.String(hashSeed, text)} }

func sequence(parts ...*Part) *Part { return hashed(&Part{Kind: Sequence, Parts: parts}) }

func lastFirst(parts ...*Part) *Part {
	return hashed(&Part{Kind: Sequence, Parts: parts, LastFirst: true})
}

func detail(without string, content *Part) *Part {
	return hashed(&Part{Kind: Detail, Text: without, Parts: []*Part{content}})
}

func list(without, opening, closing, empty string, items []*Part) *Part {
	return hashed(&Part{Kind: List, Text: without, Open: opening, Close: closing, Empty: empty, Parts: items})
}

func hashed(p *Part) *Part {
	p.Hash = maphash.String(hashSeed, p.Close) + uint64(p.Kind)
	for _, part := range p.Parts {
		p.Hash = maphash.Comparable(hashSeed, [2]uint64{p.Hash, part.Hash})
	}
	return p
}
