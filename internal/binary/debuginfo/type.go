package debuginfo

// Kind is what a type is, as far as passing and printing it go.
type Kind uint8

// The kinds of type.
const (
	Unknown Kind = iota
	Void
	Alias // a typedef or a qualified type
	Bool
	Char // plain char; the signed and unsigned ones are integers
	Signed
	Unsigned
	Float    // IEEE 754 binary, of 2, 4, 8 or 16 bytes
	X87      // the 80 bits of long double
	OddFloat // decimal floats and bfloat16
	Complex
	Enum
	Null // std::nullptr_t
	Pointer
	Reference
	MemberPointer
	Array
	Vector
	Struct
	Union
	Code // a function
)

// Passing tells whether C++ lets a value travel as its bytes.
type Passing uint8

// The ways of passing, ordered so that a class takes the greatest among its members.
const (
	ByValue     Passing = iota
	Unsure              // that depends on default arguments, which DWARF does not record
	ByReference         // copying or destroying it runs code, so the caller passes the address of a temporary
)

// Type is a C or C++ type. Types form cycles only through pointers and references.
type Type struct {
	Kind        Kind
	Name        string // as in C++ source, with its scope
	Size, Align uint64
	Target      *Type  // what an alias, pointer or reference stands for; the element; an enum's underlying type
	Count       uint64 // of elements
	Bits        uint64 // 0 unless it is a _BitInt, whose other bits are undefined
	Fields      []Field
	Enumerators []Enumerator
	Passing     Passing
	Named       bool // a struct, union, enum or typedef, not built from other types by qualifiers and declarators
	Incomplete  bool // it is only declared
	Flexible    bool // an array without a length, as opposed to one of length 0
	IsUnsigned  bool // for plain char

	empty     bool
	bigEndian bool
	class     *die // of a struct or union
}

// Field is a data member or a base class.
type Field struct {
	Name       string
	Type       *Type
	BitOffset  uint64
	BitSize    uint64 // 0 unless it is a bit-field
	Align      uint64 // 0 unless the source asks for one
	Order      ByteOrder
	Base       bool
	Virtual    bool // a base whose offset is known only at run time
	Artificial bool // such as the pointer to the virtual table
}

// Enumerator is a named value of an enum.
type Enumerator struct {
	Name  string
	Value int64
}

// Underlying returns the type without typedefs and qualifiers.
func (t *Type) Underlying() *Type {
	for t.Kind == Alias {
		t = t.Target
	}
	return t
}

// Offset returns the byte in which the field starts.
func (f Field) Offset() uint64 { return f.BitOffset / 8 }

// IsEmpty reports whether the type is a class without any data.
func (t *Type) IsEmpty() bool {
	t = t.Underlying()
	switch t.Kind {
	case Array:
		return t.Count == 0 || t.Target.IsEmpty()
	case Struct, Union:
		return t.empty
	}
	return false
}

// IsRecord reports whether the type itself is a struct, class or union.
func (t *Type) IsRecord() bool { return t.Kind == Struct || t.Kind == Union }
