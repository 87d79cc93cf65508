// Package abi describes a binary's functions and exported variables. The description holds no address and has a
// fixed order, so that those of two builds differ only where their interfaces do.
package abi

import (
	"cmp"
	"debug/elf"
	"slices"

	"cwrap/internal/binary/convention"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/binary/placement"
	"cwrap/mangle"
)

// Version is the version of the JSON form.
const Version = 1

// Interface is the description of one binary.
type Interface struct {
	Version   int        `json:"version"`
	Functions []Function `json:"functions"`
	Variables []Variable `json:"variables"`
	Types     []Type     `json:"types"`
}

// Linkage tells how the dynamic linker sees a function.
type Linkage string

// The kinds of linkage, in the order in which they are listed.
const (
	Exported Linkage = "exported"
	Imported Linkage = "imported"
	Internal Linkage = "internal"
)

// Function is a function that the binary has or needs.
type Function struct {
	Name       string  `json:"name"`
	Symbol     string  `json:"symbol"`
	Linkage    Linkage `json:"linkage"`
	Described  bool    `json:"described"` // the debug information has its signature
	Parameters []Value `json:"parameters"`
	Variadic   bool    `json:"variadic"`
	Result     *Value  `json:"result"` // nil for void
}

// Value is a parameter or a result.
type Value struct {
	Name     string `json:"name"`
	Type     string `json:"type"`
	Size     uint64 `json:"size"`
	Location string `json:"location"`
}

// Variable is an exported variable.
type Variable struct {
	Name        string `json:"name"`
	Symbol      string `json:"symbol"`
	Type        string `json:"type"` // "?" without debug information
	Size        uint64 `json:"size"`
	ThreadLocal bool   `json:"thread_local"`
}

// reader gathers the description, a unit at a time.
type reader struct {
	binary    *debuginfo.Binary
	exported  map[string]bool
	functions map[functionKey]Function
	variables map[string]Variable
	imports   map[string]bool // those that no unit has described yet
	types     typeList
	checker   placement.Checker // of the unit at hand
}

// functionKey keeps apart static functions of one name. A dynamic function has no address in it.
type functionKey struct {
	symbol  string
	address uint64
}

// Read describes a binary that has debug information.
func Read(binary *debuginfo.Binary) (*Interface, error) {
	if err := binary.Load(); err != nil {
		return nil, err
	}
	r := reader{binary: binary, exported: map[string]bool{}, functions: map[functionKey]Function{},
		variables: map[string]Variable{}, imports: map[string]bool{}}
	r.readDynamicSymbols()
	for unit, err := range binary.Units() {
		if err != nil {
			return nil, err
		}
		r.checker = convention.Of(binary.Processor).NewChecker(unit)
		r.readDefinitions(unit)
		r.readDeclarations(unit)
		clear(r.types.visited) // lets the unit be freed
	}
	return r.sorted(), nil
}

func (r *reader) readDynamicSymbols() {
	symbols, _ := r.binary.ELF.DynamicSymbols() // a static binary has none
	for _, symbol := range symbols {
		kind := elf.ST_TYPE(symbol.Info)
		defined := symbol.Section != elf.SHN_UNDEF
		switch {
		case elf.ST_BIND(symbol.Info) == elf.STB_LOCAL || symbol.Section == elf.SHN_ABS:
		case kind == elf.STT_OBJECT || kind == elf.STT_TLS:
			// A program's copy of a library's variable is defined here, yet has the library's version.
			if defined && symbol.Library == "" {
				r.variables[symbol.Name] = Variable{Name: mangle.Full(symbol.Name), Symbol: symbol.Name, Type: "?",
					Size: symbol.Size, ThreadLocal: kind == elf.STT_TLS}
			}
		case defined && (kind == elf.STT_FUNC || kind == elf.STT_GNU_IFUNC):
			r.exported[symbol.Name] = true
			r.functions[functionKey{symbol: symbol.Name}] = undescribed(symbol.Name, Exported)
		case !defined && kind == elf.STT_FUNC:
			r.functions[functionKey{symbol: symbol.Name}] = undescribed(symbol.Name, Imported)
			fallthrough
		case !defined: // without a type, it counts only if the debug information shows it to be a function
			r.imports[symbol.Name] = true
		}
	}
}

func undescribed(symbol string, linkage Linkage) Function {
	return Function{Name: mangle.Full(symbol), Symbol: symbol, Linkage: linkage, Parameters: []Value{}}
}

func (r *reader) readDefinitions(unit *debuginfo.Unit) {
	for _, function := range unit.Functions {
		start := function.Ranges[0].Start
		for _, symbol := range r.binary.SymbolsAt(start) {
			key := functionKey{symbol.Name, start}
			linkage := Internal
			if r.exported[symbol.Name] && !symbol.Local {
				key.address, linkage = 0, Exported
			}
			isGenerated := debuginfo.IsClone(symbol.Name) || symbol.IsPrivateAlias() || symbol.IsAddedByCwrap()
			if !isGenerated && !r.functions[key].Described {
				r.describe(key, linkage, function)
			}
		}
	}
}

func (r *reader) readDeclarations(unit *debuginfo.Unit) {
	for symbol := range unit.ExternalSymbols() {
		if r.imports[symbol] {
			if function := unit.FunctionNamed(symbol); function != nil {
				r.describe(functionKey{symbol: symbol}, Imported, function)
			}
		} else if variable, ok := r.variables[symbol]; ok {
			if t, defined := unit.VariableNamed(symbol); t != nil && (defined || variable.Type == "?") {
				variable.Type = t.Name
				r.variables[symbol] = variable
				r.types.add(t)
			}
		}
	}
}

func (r *reader) describe(key functionKey, linkage Linkage, function *debuginfo.Function) {
	described := undescribed(key.symbol, linkage)
	defer func() { r.functions[key] = described }()
	signature := function.Signature()
	if signature == nil {
		return
	}
	if linkage == Imported {
		delete(r.imports, key.symbol)
	}
	value := func(name string, t *debuginfo.Type, place placement.Place) Value {
		if linkage == Exported {
			r.types.add(t)
		}
		return Value{Name: name, Type: t.Name, Size: t.Size, Location: place.Text(r.binary.Processor)}
	}
	call := r.checker(function, signature)
	if calling := convention.Of(r.binary.Processor); calling.NeedsConfirming && len(function.Ranges) > 0 {
		call = calling.Confirm(function, signature, call, machinecode.TakenBy(r.binary, function))
	}
	described.Described, described.Variadic = true, signature.Variadic
	for i, parameter := range signature.Parameters {
		described.Parameters = append(described.Parameters, value(parameter.Name, parameter.Type, call.Parameters[i]))
	}
	if signature.Result.Underlying().Kind != debuginfo.Void {
		described.Result = new(value("", signature.Result, call.Result))
	}
}

func (r *reader) sorted() *Interface {
	result := &Interface{Version: Version, Functions: []Function{}, Variables: []Variable{}, Types: r.types.sorted()}
	for _, function := range r.functions {
		result.Functions = append(result.Functions, function)
	}
	slices.SortFunc(result.Functions, func(x, y Function) int {
		if order := cmp.Or(cmp.Compare(x.Linkage, y.Linkage), cmp.Compare(x.Symbol, y.Symbol)); order != 0 {
			return order
		}
		return cmp.Compare(x.text(), y.text())
	})
	for _, variable := range r.variables {
		result.Variables = append(result.Variables, variable)
	}
	slices.SortFunc(result.Variables, func(x, y Variable) int { return cmp.Compare(x.Symbol, y.Symbol) })
	return result
}
