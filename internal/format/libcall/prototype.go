package libcall

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

// Type says how an argument or a result is shown. Each takes one general register.
type Type string

// The types, as prototypes.txt spells them.
const (
	Void       Type = "void"
	Int        Type = "int"
	Unsigned   Type = "unsigned"
	Long       Type = "long"
	Size       Type = "size"
	Char       Type = "char"
	Mode       Type = "mode"
	OpenFlags  Type = "oflags"
	Pointer    Type = "ptr"
	String     Type = "str"
	Bytes      Type = "bytes" // as many as the next argument says
	Timespec   Type = "timespec"
	UniqueLock Type = "unique_lock" // a reference to one, shown as its mutex
	More       Type = "..."
	Hidden     Type = "chk" // an argument that only the form for _FORTIFY_SOURCE has
)

// Failure says by which result a function fails, and where the cause is.
type Failure string

// The ways to fail. A function has none if its result does not tell for sure that errno is set.
const (
	MinusOne    Failure = "-1"
	Null        Failure = "null"
	ErrorNumber Failure = "error" // the result is the cause, unless it is 0
)

// Prototype describes a function of the C or C++ library.
type Prototype struct {
	Parameters []Parameter
	Result     Type
	Failure    Failure
}

// Parameter is one of a Prototype.
type Parameter struct {
	Type Type
	Name string
}

//go:embed prototypes.txt
var prototypeTable string

var prototypes = sync.OnceValue(func() map[string]Prototype {
	all := map[string]Prototype{}
	for line := range strings.Lines(prototypeTable) {
		head, rest, isPrototype := strings.Cut(line, "(")
		if !isPrototype || line[0] == '#' {
			continue
		}
		parameters, failure, _ := strings.Cut(rest, ")")
		words := strings.Fields(head)
		prototype := Prototype{Result: Type(words[0]), Failure: Failure(strings.TrimSpace(failure))}
		for parameter := range strings.SplitSeq(parameters, ", ") {
			if t, name, _ := strings.Cut(parameter, " "); t != "" {
				prototype.Parameters = append(prototype.Parameters, Parameter{Type(t), name})
			}
		}
		for _, name := range words[1:] {
			all[name] = prototype
		}
	}
	return all
})

// PrototypeOf returns the prototype of a symbol, if that is known.
func PrototypeOf(symbol string) (prototype Prototype, known bool) {
	if name, isChecked := strings.CutSuffix(symbol, "_chk"); isChecked {
		prototype, known = prototypes()[SourceName(strings.TrimPrefix(name, "__"))]
		return prototype, known
	}
	prototype, known = prototypes()[SourceName(symbol)]
	prototype.Parameters = slices.DeleteFunc(slices.Clone(prototype.Parameters), func(p Parameter) bool { return p.Type == Hidden })
	return prototype, known
}
