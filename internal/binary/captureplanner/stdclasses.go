package captureplanner

import (
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// libstdc++'s classes are recognised by name, and their layout is taken from the debug information. A class that lacks
// an expected member, as one with an allocator's own pointer type does, stays opaque.

// classPlanner plans the value of a class that starts at a bit of an object.
type classPlanner func(p *valuePlan, o object, at uint64)

// stdClass returns nil for any type but the classes that cwrap can look into.
func stdClass(t *debuginfo.Type) classPlanner {
	if t.Kind != debuginfo.Struct || t.Incomplete {
		return nil
	}
	class := member{t: t}
	switch templateName(t) {
	case "optional":
		return optionalOf(class)
	case "variant":
		return variantOf(class)
	case "tuple":
		return tupleOf(class)
	case "unique_ptr":
		return uniquePointerOf(class)
	case "shared_ptr":
		return smartPointer(class, class.find("_M_ptr"))
	case "chrono::duration":
		return durationOf(class)
	case "array":
		return arrayOf(class)
	case "vector":
		return vectorOf(class)
	case "span":
		return spanOf(class)
	case "map", "multimap":
		return treeOf(class, (*valuePlan).keyAndValue)
	case "set", "multiset":
		return treeOf(class, (*valuePlan).held)
	case "unordered_map", "unordered_multimap":
		return hashTableOf(class, (*valuePlan).keyAndValue)
	case "unordered_set", "unordered_multiset":
		return hashTableOf(class, (*valuePlan).held)
	}
	return nil
}

// templateName returns "vector" for a std::vector, also in debug mode, and "" for what is not an instance of one of std's templates.
func templateName(t *debuginfo.Type) string {
	name, inStd := strings.CutPrefix(t.Name, "std::")
	name, arguments, _ := strings.Cut(name, "<")
	if !inStd || !strings.HasSuffix(arguments, ">") {
		return ""
	}
	return strings.TrimPrefix(strings.TrimPrefix(name, "__debug::"), "__cxx1998::")
}

// member is a part of a class, at any depth. Its type is nil if the class has no such part.
type member struct {
	t  *debuginfo.Type
	at uint64 // in bits
}

func (m member) part(field debuginfo.Field) member {
	return member{field.Type.Underlying(), m.at + field.BitOffset}
}

// find follows a path of names, as C++ would: also into bases and unions without a name.
func (m member) find(path ...string) member {
	if m.t == nil || len(path) == 0 {
		return m
	}
	for _, field := range m.t.Fields {
		if field.Name == path[0] {
			return m.part(field).find(path[1:]...)
		}
	}
	for _, field := range m.t.Fields {
		if field.Name == "" && !field.Virtual {
			if found := m.part(field).find(path...); found.t != nil {
				return found
			}
		}
	}
	return member{}
}

func (m member) is(kind debuginfo.Kind) bool { return m.t != nil && m.t.Kind == kind }

func (m member) isWord() bool { return m.is(debuginfo.Unsigned) && m.t.Size == 8 }

// read returns code for a scalar member of a class that starts at a bit of an object, or nil.
func (m member) read(o object, at uint64) captureplan.Code {
	value := o.read(at+m.at, 8*m.t.Size)
	if value == nil || m.t.Size >= 8 {
		return value
	}
	return value.With(captureplan.OpAnd, captureplan.Constant(1<<(8*m.t.Size)-1))
}
