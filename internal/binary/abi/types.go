package abi

import (
	"maps"
	"slices"
	"strings"

	"cwrap/internal/binary/debuginfo"
)

// Type is a struct, union, enum or typedef that something exported leads to.
type Type struct {
	Name        string       `json:"name"`
	Size        uint64       `json:"size"`
	Alias       string       `json:"alias,omitempty"` // what a typedef stands for
	Fields      []Field      `json:"fields,omitempty"`
	Enumerators []Enumerator `json:"enumerators,omitempty"`
}

// Field is a data member, or a base class, which has no name.
type Field struct {
	Name      string `json:"name"`
	Type      string `json:"type"`
	Offset    uint64 `json:"offset"`
	BitOffset uint64 `json:"bit_offset,omitempty"` // within the byte at Offset
	Bits      uint64 `json:"bits,omitempty"`
	Virtual   bool   `json:"virtual,omitempty"` // a base without a fixed offset
}

// Enumerator is a named value of an enum.
type Enumerator struct {
	Name  string `json:"name"`
	Value int64  `json:"value"`
}

// typeList holds each distinct type once. Every unit has its own copies of them, so they are told apart by their text.
type typeList struct {
	visited map[*debuginfo.Type]bool
	byText  map[string]Type
}

func (l *typeList) add(root *debuginfo.Type) {
	if l.visited == nil {
		l.visited, l.byText = map[*debuginfo.Type]bool{}, map[string]Type{}
	}
	for waiting := []*debuginfo.Type{root}; len(waiting) > 0; waiting = waiting[1:] {
		t := waiting[0]
		if t == nil || l.visited[t] || (t.Named && belongsToLibrary(t.Name)) {
			continue
		}
		l.visited[t] = true
		waiting = append(waiting, t.Target)
		for _, field := range t.Fields {
			waiting = append(waiting, field.Type)
		}
		if t.Named && !t.Incomplete && (t.Kind == debuginfo.Alias || !isAnonymous(t)) {
			described := describeType(t)
			l.byText[described.text()] = described
		}
	}
}

// belongsToLibrary picks out the names that the languages reserve.
func belongsToLibrary(name string) bool {
	name = strings.TrimPrefix(name, "struct ")
	return strings.HasPrefix(name, "std::") || strings.HasPrefix(name, "__") || strings.HasPrefix(name, "_IO_")
}

func isAnonymous(t *debuginfo.Type) bool { return strings.HasSuffix(t.Name, " {...}") }

func describeType(t *debuginfo.Type) Type {
	described := Type{Name: t.Name, Size: t.Size}
	if t.Kind == debuginfo.Alias {
		described.Alias = t.Target.Name
		if !isAnonymous(t.Target) {
			return described
		}
		t = t.Underlying()
	}
	described.addFields(t, "", 0)
	for _, enumerator := range t.Enumerators {
		described.Enumerators = append(described.Enumerators, Enumerator(enumerator))
	}
	return described
}

// addFields also lists the fields of members whose types have no name to be listed under.
func (described *Type) addFields(t *debuginfo.Type, prefix string, start uint64) {
	const maxFields = 10000
	for _, field := range t.Fields {
		at, inner := start+field.BitOffset, prefix
		if field.Name != "" {
			field.Name, inner = prefix+field.Name, prefix+field.Name+"."
		}
		described.Fields = append(described.Fields, Field{field.Name, field.Type.Name, at / 8, at % 8, field.BitSize, field.Virtual})
		if isAnonymous(field.Type) && len(described.Fields) < maxFields {
			described.addFields(field.Type.Underlying(), inner, at)
		}
	}
}

func (l *typeList) sorted() []Type {
	types := []Type{}
	for _, text := range slices.Sorted(maps.Keys(l.byText)) {
		types = append(types, l.byText[text])
	}
	return types
}
