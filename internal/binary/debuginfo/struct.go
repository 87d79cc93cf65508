package debuginfo

import (
	"debug/dwarf"
	"slices"
)

func (r *typeReader) readStruct(t *Type, entry *die) {
	t.Kind, t.class = Struct, entry
	if entry.Tag == dwarf.TagUnionType {
		t.Kind = Union
	}
	if _, hasFixedSize := entry.Val(dwarf.AttrByteSize).(int64); entry.has(dwarf.AttrDeclaration) || !hasFixedSize {
		// gcc describes a class with a virtual table only in the unit that has the table. No other kind of
		// class can be passed by value and yet be undescribed, unless the user asked for less information.
		t.Incomplete, t.Passing = true, Unsure
		isGNUCXX := !entry.unit.isC() && slices.Contains(entry.unit.switches, "GNU")
		askedForLess := entry.unit.lastSwitch("-femit-struct-debug") != ""
		if isGNUCXX && !askedForLess && entry.has(dwarf.AttrDeclaration) {
			t.Passing = ByReference
		}
		return
	}
	t.Passing = ownPassing(entry)
	t.empty = true
	for _, child := range entry.children {
		isMember := child.Tag == dwarf.TagMember && !child.has(dwarf.AttrDeclaration) && !child.has(dwarf.AttrExternal)
		if isMember || child.Tag == dwarf.TagInheritance {
			field := r.readField(child)
			t.Fields = append(t.Fields, field)
			t.Passing = max(t.Passing, field.Type.Passing)
			t.Align = max(t.Align, field.naturalAlign(), field.Align)
			t.empty = t.empty && field.Type.IsEmpty()
		}
	}
	if entry.unit.isC() && len(t.Fields) == 0 && t.Size > 0 {
		// A typedef with an attribute such as transparent_union makes a copy of the type, whose members gcc leaves out.
		t.Incomplete, t.empty = true, false
	}
	if isPacked(t) {
		t.Align = 1
	}
	t.Align = max(min(t.Align, entry.unit.maxFieldAlign()), entry.number(dwarf.AttrAlignment))
	setByteOrder(t, entry.unit)
}

func (r *typeReader) readField(entry *die) Field {
	field := Field{
		Name:       entry.name(),
		Type:       r.typeOf(entry),
		BitOffset:  8*entry.number(dwarf.AttrDataMemberLoc) + entry.number(dwarf.AttrDataBitOffset),
		BitSize:    entry.number(dwarf.AttrBitSize),
		Align:      entry.number(dwarf.AttrAlignment),
		Base:       entry.Tag == dwarf.TagInheritance,
		Virtual:    entry.number(dwarf.AttrVirtuality) != 0,
		Artificial: entry.has(dwarf.AttrArtificial),
	}
	if entry.has(dwarf.AttrBitOffset) { // DWARF 4 counts from the highest bit of the storage unit
		field.BitOffset += 8*entry.number(dwarf.AttrByteSize) - entry.number(dwarf.AttrBitOffset) - field.BitSize
	}
	if _, isExpression := entry.Val(dwarf.AttrDataMemberLoc).([]byte); isExpression && !field.Virtual {
		field.Type = unknownType() // DWARF 2
	}
	return field
}

// naturalAlign allows for a member whose own type is packed, which may show only in where it is put.
func (f Field) naturalAlign() uint64 {
	if kind := f.Type.Underlying().Kind; (kind == Struct || kind == Union) && f.Offset()%f.Type.Align != 0 {
		return 1
	}
	return f.Type.Align
}

// isPacked goes by the layout, since DWARF does not record the attribute.
func isPacked(t *Type) bool {
	return t.Size%t.Align != 0 || slices.ContainsFunc(t.Fields, func(f Field) bool {
		return f.BitSize == 0 && f.Offset()%f.naturalAlign() != 0
	})
}

// specialMembers sums up the members that decide whether a class is "non-trivial for the purposes of calls".
type specialMembers struct {
	dynamic        bool
	copiers        int // declared copy and move constructors
	deletedCopiers int
	moveAssignment bool
	mayCopy        bool // a constructor would be a copy constructor if its other parameters had defaults
	// The members that are trivial, and those that run code: a constructor by the tag of its reference, or the destructor.
	trivial, provided []dwarf.Tag
}

// ownPassing looks at a class's own member functions, and not at its fields and bases.
func ownPassing(class *die) Passing {
	const passByReference, passByValue = 4, 5
	switch class.number(dwarf.AttrCalling) {
	case passByReference:
		return ByReference
	case passByValue:
		return ByValue
	}
	var members specialMembers
	for _, child := range class.children {
		if child.number(dwarf.AttrVirtuality) != 0 {
			members.dynamic = true
		} else if child.Tag == dwarf.TagSubprogram && !child.has(dwarf.AttrArtificial) && !isTemplate(child) {
			members.add(child, class)
		}
	}
	cannotBeCopied := members.copiers == members.deletedCopiers && (members.copiers > 0 || members.moveAssignment)
	// Constraints choose between a trivial member and its twin, and DWARF has both.
	hasTwins := slices.ContainsFunc(members.provided, func(kind dwarf.Tag) bool { return slices.Contains(members.trivial, kind) })
	switch {
	case members.dynamic:
		return ByReference
	case hasTwins || (len(members.provided) > 0 && class.unit.omitsDefaulted()):
		return Unsure
	case len(members.provided) > 0 || cannotBeCopied:
		return ByReference
	case members.mayCopy && members.copiers == 0:
		return Unsure
	}
	return ByValue
}

func (m *specialMembers) add(function, class *die) {
	name := function.name()
	if name != "" && name[0] == '~' {
		m.addDefinition(function, destructor)
		return
	}
	parameters := slices.DeleteFunc(parametersOf(function), func(p *die) bool { return p.has(dwarf.AttrArtificial) })
	if len(parameters) == 0 {
		return
	}
	reference := referenceTo(class, parameters[0])
	isConstructor := name == identifier(class.name())
	switch {
	case reference == 0:
	case name == "operator=":
		m.moveAssignment = m.moveAssignment || reference == dwarf.TagRvalueReferenceType
	case isConstructor && len(parameters) > 1:
		m.mayCopy = true
	case isConstructor:
		m.addDefinition(function, reference)
		m.copiers++
		if function.has(dwarf.AttrDeleted) {
			m.deletedCopiers++
		}
	}
}

const destructor dwarf.Tag = 0

func (m *specialMembers) addDefinition(function *die, kind dwarf.Tag) {
	const defaultedInClass = 1
	switch {
	case function.has(dwarf.AttrDeleted):
	case function.number(dwarf.AttrDefaulted) == defaultedInClass:
		m.trivial = append(m.trivial, kind)
	default:
		m.provided = append(m.provided, kind)
	}
}

func isTemplate(function *die) bool {
	return slices.ContainsFunc(function.children, func(d *die) bool {
		return d.Tag == dwarf.TagTemplateTypeParameter || d.Tag == dwarf.TagTemplateValueParameter || d.Tag == tagTemplatePack
	})
}

// referenceTo returns the tag of the parameter's type if that is a reference to the class, and otherwise 0.
func referenceTo(class, parameter *die) dwarf.Tag {
	reference := unaliasedType(parameter)
	if reference == nil || (reference.Tag != dwarf.TagReferenceType && reference.Tag != dwarf.TagRvalueReferenceType) {
		return 0
	}
	if target := unaliasedType(reference); target == nil || target.declaration().Offset != class.declaration().Offset {
		return 0
	}
	return reference.Tag
}

func unaliasedType(user *die) *die {
	for range maxDepth {
		entry, _ := typeEntry(user)
		if entry == nil || (entry.Tag != dwarf.TagTypedef && qualifier(entry.Tag) == "") {
			return entry
		}
		user = entry
	}
	return nil
}

// TemplateArgument returns the type that a class has for its template's parameter of this name, or nil.
func (t *Type) TemplateArgument(name string) *Type {
	if t.class == nil {
		return nil
	}
	for _, child := range t.class.children {
		if child.Tag == dwarf.TagTemplateTypeParameter && child.name() == name {
			return typeOf(child).Underlying()
		}
	}
	return nil
}
