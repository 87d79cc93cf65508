package debuginfo

import (
	"debug/dwarf"
	"slices"
	"strings"
)

// typeReader builds a type and all that it leads to. What a pointer points to waits until the type at hand is
// whole, so a type's size and alignment never depend on one that is half built.
type typeReader struct {
	waiting []waitingPointer
	depth   int
}

type waitingPointer struct {
	pointer *Type
	entry   *die
}

// typeOf returns the type that an entry has, or returns.
func typeOf(entry *die) *Type {
	var reader typeReader
	result := reader.typeOf(entry)
	for len(reader.waiting) > 0 {
		next := reader.waiting[0]
		reader.waiting = reader.waiting[1:]
		next.pointer.Target = reader.typeOf(next.entry)
	}
	return result
}

func unknownType() *Type { return &Type{Name: "?", Align: 1} }

// typeEntry returns the entry of an entry's type. For void it returns nil and true.
func typeEntry(entry *die) (target *die, known bool) {
	holder := entry.holder(dwarf.AttrType)
	if !holder.has(dwarf.AttrType) {
		return nil, true
	}
	target = holder.follow(dwarf.AttrType)
	if target != nil && target.has(dwarf.AttrSignature) {
		target = target.follow(dwarf.AttrSignature)
	}
	return target, target != nil
}

func (r *typeReader) typeOf(user *die) *Type {
	entry, known := typeEntry(user)
	switch {
	case !known || r.depth > maxDepth:
		return unknownType()
	case entry == nil:
		return &Type{Kind: Void, Name: "void", Align: 1}
	}
	if t, ok := entry.unit.types[entry]; ok {
		return t
	}
	entry.unit.types[entry] = unknownType() // what a type that contains itself finds
	t := &Type{Name: typeName(entry), Size: entry.number(dwarf.AttrByteSize), Align: 1}
	t.Named = slices.Contains([]dwarf.Tag{dwarf.TagTypedef, dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType, dwarf.TagEnumerationType}, entry.Tag)
	t.bigEndian = isBigEndian(entry)
	r.depth++
	r.read(t, entry)
	r.depth--
	entry.unit.types[entry] = t
	return t
}

func (r *typeReader) read(t *Type, entry *die) {
	switch entry.Tag {
	case dwarf.TagTypedef, dwarf.TagConstType, dwarf.TagVolatileType, dwarf.TagRestrictType, dwarf.TagAtomicType:
		t.Kind = Alias
		t.Target = r.typeOf(entry)
		t.Size, t.Align, t.Passing = t.Target.Size, t.Target.Align, t.Target.Passing
		if entry.Tag == dwarf.TagAtomicType && slices.Contains([]uint64{2, 4, 8, 16}, t.Size) {
			t.Align = max(t.Align, t.Size) // so that one instruction can reach all of it
		}
	case dwarf.TagBaseType:
		readBase(t, entry)
	case dwarf.TagUnspecifiedType:
		readUnspecified(t)
	case dwarf.TagPointerType, dwarf.TagReferenceType, dwarf.TagRvalueReferenceType:
		t.Kind, t.Size, t.Align = Reference, 8, 8
		if entry.Tag == dwarf.TagPointerType {
			t.Kind = Pointer
		}
		if entry.has(dwarf.AttrAddrClass) { // __seg_fs or __seg_gs: the number is not the target's address
			t.Target = unknownType()
			break
		}
		r.waiting = append(r.waiting, waitingPointer{t, entry})
	case dwarf.TagPtrToMemberType:
		t.Kind, t.Size, t.Align = MemberPointer, 8, 8
		if r.typeOf(entry).Underlying().Kind == Code {
			t.Size = 16
		}
	case dwarf.TagSubroutineType:
		t.Kind = Code
	case dwarf.TagEnumerationType:
		r.readEnum(t, entry)
	case dwarf.TagArrayType:
		r.readArray(t, entry)
	case dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType:
		r.readStruct(t, entry)
	}
}

// The encodings of base types.
const (
	encodingBool         = 0x02
	encodingComplex      = 0x03
	encodingFloat        = 0x04
	encodingSigned       = 0x05
	encodingSignedChar   = 0x06
	encodingUnsigned     = 0x07
	encodingUnsignedChar = 0x08
	encodingDecimal      = 0x0f
	encodingUTF          = 0x10
)

func readBase(t *Type, entry *die) {
	encoding := entry.number(dwarf.AttrEncoding)
	if encoding == encodingComplex {
		part := &Type{Name: strings.TrimPrefix(t.Name, "complex "), Size: t.Size / 2, Align: max(t.Size/2, 1)}
		part.Kind = floatKind(part, entry.unit)
		if part.Kind != Unknown {
			t.Kind, t.Target, t.Count, t.Align = Complex, part, 2, part.Align
		}
		return
	}
	if !slices.Contains([]uint64{1, 2, 4, 8, 16}, t.Size) {
		return
	}
	t.Align = t.Size
	if strings.Contains(t.Name, "_BitInt") {
		t.Bits, t.Align = entry.number(dwarf.AttrBitSize), min(t.Size, entry.unit.binary.Processor.BitIntAlign)
		if t.Bits == 0 || t.Bits > 8*t.Size {
			return
		}
	}
	switch {
	case t.Name == "char" && t.Size == 1:
		t.Kind, t.IsUnsigned = Char, encoding == encodingUnsignedChar
	case encoding == encodingBool && t.Size == 1:
		t.Kind = Bool
	case encoding == encodingSigned || encoding == encodingSignedChar:
		t.Kind = Signed
	case encoding == encodingUnsigned || encoding == encodingUnsignedChar || encoding == encodingUTF:
		t.Kind = Unsigned
	case encoding == encodingFloat:
		t.Kind = floatKind(t, entry.unit)
	case encoding == encodingDecimal:
		t.Kind = OddFloat
	}
}

// floatKind goes by name where two formats have one size.
func floatKind(t *Type, unit *Unit) Kind {
	switch {
	case t.Size == 2 && t.Name != "_Float16" && t.Name != "__fp16":
		return OddFloat
	case t.Size == 2 || t.Size == 4 || t.Size == 8:
		return Float
	case t.Size != 16:
		return Unknown
	case strings.HasSuffix(t.Name, "128") || (t.Name == "long double" && unit.lastSwitch("-mlong-double-") == "-mlong-double-128"):
		return Float
	case (t.Name == "long double" || t.Name == "_Float64x") && !unit.binary.Processor.HasX87:
		return Float
	case t.Name == "long double" || t.Name == "_Float64x" || t.Name == "__float80":
		return X87
	}
	return Unknown
}

func readUnspecified(t *Type) {
	switch t.Name {
	case "decltype(nullptr)", "nullptr_t":
		t.Kind, t.Size, t.Align = Null, 8, 8
	case "void":
		t.Kind = Void
	}
}

func (r *typeReader) readEnum(t *Type, entry *die) {
	t.Target = r.typeOf(entry).Underlying()
	if t.Size == 0 {
		t.Size = t.Target.Size
	}
	if t.Size == 0 || t.Size > 8 {
		return
	}
	t.Kind, t.Align = Enum, t.Size
	for _, child := range entry.children {
		if value, ok := child.Val(dwarf.AttrConstValue).(int64); ok && child.Tag == dwarf.TagEnumerator {
			t.Enumerators = append(t.Enumerators, Enumerator{child.name(), value})
		}
	}
}

// dimensions returns the lengths of an array, outermost first. One that is not a constant is 0.
func dimensions(array *die) []uint64 {
	var lengths []uint64
	for _, child := range array.children {
		if child.Tag != dwarf.TagSubrangeType {
			continue
		}
		length := child.number(dwarf.AttrCount)
		if bound, ok := child.Val(dwarf.AttrUpperBound).(int64); ok {
			length = uint64(bound + 1)
		}
		lengths = append(lengths, length)
	}
	return lengths
}

func (r *typeReader) readArray(t *Type, entry *die) {
	lengths := dimensions(entry)
	if len(lengths) == 0 || len(lengths) > maxDepth {
		return
	}
	array := r.typeOf(entry)
	for _, length := range slices.Backward(lengths) {
		array = &Type{Kind: Array, Name: t.Name, Target: array, Count: length, Size: length * array.Size,
			Align: array.Align, Passing: array.Passing}
	}
	*t = *array
	t.Flexible = !entry.children[0].has(dwarf.AttrCount) && !entry.children[0].has(dwarf.AttrUpperBound)
	if entry.has(attrGNUVector) {
		t.Kind = Vector
		t.Align = min(max(t.Size, 1), entry.unit.binary.Processor.VectorAlign)
	}
	if t.Kind == Vector && entry.unit.binary.Processor.HasSVE && isScalable(entry.name()) {
		*t = Type{Name: t.Name, Size: t.Size, Align: t.Align}
	}
}

// isScalable tells the vectors of SVE, which have registers and rules of their own, even where their length is fixed.
// Those of the attribute vector_size have no name, and those of NEON have one such as __Int32x4_t.
func isScalable(name string) bool {
	return name != "" && (strings.Contains(name, "__SV") || !strings.HasSuffix(name, "_t"))
}
