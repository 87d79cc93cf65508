package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"strings"
)

// namer spells types as C does, from the inside out: each step wraps the declarator that it is given.
type namer struct {
	budget int // entries left to visit; function types can repeat each other without bound
}

func typeName(entry *die) string {
	n := namer{budget: maxDepth}
	return n.spell(entry, "")
}

func (n *namer) spellTypeOf(user *die, declarator string) string {
	entry, known := typeEntry(user)
	n.budget--
	switch {
	case !known || n.budget < 0:
		return join("?", declarator)
	case entry == nil:
		return join("void", declarator)
	}
	return n.spell(entry, declarator)
}

func (n *namer) spell(entry *die, declarator string) string {
	switch entry.Tag {
	case dwarf.TagPointerType:
		return n.spellTypeOf(entry, "*"+declarator)
	case dwarf.TagReferenceType:
		return n.spellTypeOf(entry, "&"+declarator)
	case dwarf.TagRvalueReferenceType:
		return n.spellTypeOf(entry, "&&"+declarator)
	case dwarf.TagPtrToMemberType:
		class := "?"
		if containing := entry.follow(dwarf.AttrContainingType); containing != nil {
			class = scopedName(containing.inTypeUnit())
		}
		return n.spellTypeOf(entry, class+"::*"+declarator)
	case dwarf.TagArrayType:
		return n.spellTypeOf(entry, group(declarator)+arraySuffix(entry))
	case dwarf.TagSubroutineType:
		return n.spellTypeOf(entry, group(declarator)+n.parameterList(entry))
	}
	word := qualifier(entry.Tag)
	if word == "" {
		return join(keyword(entry)+scopedName(entry), declarator)
	}
	if target, _ := typeEntry(entry); target != nil && target.Tag == dwarf.TagArrayType {
		return n.spellTypeOf(entry, declarator) // the elements have the qualifier too
	} else if target != nil && (target.Tag == dwarf.TagPointerType || target.Tag == dwarf.TagPtrToMemberType) {
		return n.spellTypeOf(entry, join(word, declarator))
	}
	return word + " " + n.spellTypeOf(entry, declarator)
}

func (n *namer) parameterList(function *die) string {
	var parameters []string
	for _, child := range function.children {
		if child.Tag == dwarf.TagUnspecifiedParameters {
			parameters = append(parameters, "...")
		} else if child.Tag == dwarf.TagFormalParameter && !child.has(dwarf.AttrArtificial) {
			parameters = append(parameters, n.spellTypeOf(child, ""))
		}
	}
	return "(" + strings.Join(parameters, ", ") + ")"
}

func arraySuffix(array *die) string {
	var suffix strings.Builder
	for _, length := range dimensions(array) {
		switch {
		case array.has(attrGNUVector):
			fmt.Fprintf(&suffix, "[vector of %d]", length)
		case length == 0:
			suffix.WriteString("[]")
		default:
			fmt.Fprintf(&suffix, "[%d]", length)
		}
	}
	return suffix.String()
}

func join(specifier, declarator string) string {
	if declarator == "" || declarator[0] == '[' {
		return specifier + declarator
	}
	return specifier + " " + declarator
}

// group keeps a pointer from binding to the elements or the result.
func group(declarator string) string {
	if declarator == "" || declarator[0] == '[' || declarator[0] == '(' {
		return declarator
	}
	return "(" + declarator + ")"
}

func qualifier(tag dwarf.Tag) string {
	switch tag {
	case dwarf.TagConstType:
		return "const"
	case dwarf.TagVolatileType:
		return "volatile"
	case dwarf.TagRestrictType:
		return "restrict"
	case dwarf.TagAtomicType:
		return "_Atomic"
	}
	return ""
}

// keyword returns what stands before a type's name in C, and before a type without a name.
func keyword(entry *die) string {
	if !entry.unit.isC() && entry.name() != "" {
		return ""
	}
	switch entry.Tag {
	case dwarf.TagStructType, dwarf.TagClassType:
		return "struct "
	case dwarf.TagUnionType:
		return "union "
	case dwarf.TagEnumerationType:
		return "enum "
	}
	return ""
}

func scopedName(entry *die) string {
	name := entry.name()
	if name == "" {
		return "{...}"
	}
	for range maxDepth {
		entry = entry.declaration().parent
		if entry == nil || entry.unit.isC() {
			break
		}
		entry = entry.inTypeUnit()
		scope := entry.name()
		switch entry.Tag {
		case dwarf.TagNamespace, dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType:
			if scope == "" {
				scope = "(anonymous)"
			}
			name = scope + "::" + name
		case dwarf.TagSubprogram:
			name = scope + "()::" + name
		}
	}
	return name
}

// inTypeUnit returns the entry in a type unit that this one stands in for, or else this one.
func (d *die) inTypeUnit() *die { return cmp.Or(d.follow(dwarf.AttrSignature), d) }
