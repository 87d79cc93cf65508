package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"iter"
	"maps"
	"slices"
	"sort"
)

// Unit is the debug information of one compiled file, or of one partition of link-time optimisation.
type Unit struct {
	Functions []*Function // those with code
	// Missing tells which file the unit needs and lacks: its .dwo file, or the one that dwz shares. It then has lines alone.
	Missing error

	binary    *Binary
	version   uint64
	root      *die
	parts     map[*header]*part // those that have been read
	dies      []*die            // with those that it imports
	switches  []string
	build     Build
	described bool // it has types and parameters, which -g1 leaves out
	byAddress []functionRange
	bySymbol  map[string]*die              // external functions and variables
	copies    map[dwarf.Offset][]*Function // by declaration; also those that the linker dropped
	types     map[*die]*Type
	bigEndian bool // some type of it is
}

type functionRange struct {
	Range
	function *Function
}

func (u *Unit) isC() bool {
	const c89, c, c99, c11, c17 = 0x01, 0x02, 0x0c, 0x1d, 0x2c
	return slices.Contains([]uint64{c89, c, c99, c11, c17}, u.root.number(dwarf.AttrLanguage))
}

// collect finds the functions with code. They can stand anywhere: in namespaces, classes and other functions.
func (u *Unit) collect(entry *die) {
	if entry.Tag == dwarf.TagSubprogram && entry.hasCode() {
		function := newFunction(entry)
		declaration := entry.declaration().Offset
		u.copies[declaration] = append(u.copies[declaration], function)
		if len(function.Ranges) > 0 {
			function.collectInlined(entry)
			u.Functions = append(u.Functions, function)
		}
	}
	for _, child := range entry.children {
		u.collect(child)
	}
}

func (u *Unit) indexFunctions() {
	for _, function := range u.Functions {
		for _, r := range function.Ranges {
			u.byAddress = append(u.byAddress, functionRange{r, function})
		}
	}
	slices.SortStableFunc(u.byAddress, func(x, y functionRange) int { return cmp.Compare(x.Start, y.Start) })
}

// FunctionAt returns the function whose code is at an address, or nil.
func (u *Unit) FunctionAt(address uint64) *Function {
	i := sort.Search(len(u.byAddress), func(i int) bool { return u.byAddress[i].Start > address }) - 1
	if i < 0 || !u.byAddress[i].Contains(address) {
		return nil
	}
	return u.byAddress[i].function
}

// Copies returns all code that the unit has for a function: the original and its clones. Those that the linker
// dropped have no ranges.
func (u *Unit) Copies(function *Function) []*Function {
	return u.copies[function.entry.declaration().Offset]
}

// FunctionNamed returns the external function that the unit declares or defines under a symbol, or nil.
func (u *Unit) FunctionNamed(symbol string) *Function {
	if entry := u.externals()[symbol]; entry != nil && entry.Tag == dwarf.TagSubprogram {
		return newFunction(entry)
	}
	return nil
}

// VariableNamed returns the type of the external variable with a symbol, or nil. Only the unit that defines an
// array need know its length.
func (u *Unit) VariableNamed(symbol string) (t *Type, defined bool) {
	entry := u.externals()[symbol]
	if entry == nil || entry.Tag != dwarf.TagVariable || !entry.inherits(dwarf.AttrType) {
		return nil, false
	}
	return typeOf(entry), entry.has(dwarf.AttrLocation)
}

// ExternalSymbols lists, in no order, the external functions and variables that the unit declares or defines.
func (u *Unit) ExternalSymbols() iter.Seq[string] { return maps.Keys(u.externals()) }

func (u *Unit) externals() map[string]*die {
	if u.bySymbol == nil {
		u.bySymbol = map[string]*die{}
		for _, entry := range u.dies {
			if (entry.Tag == dwarf.TagSubprogram || entry.Tag == dwarf.TagVariable) && entry.inherits(dwarf.AttrExternal) {
				if known := u.bySymbol[entry.symbol()]; known == nil || known.has(dwarf.AttrDeclaration) {
					u.bySymbol[entry.symbol()] = entry
				}
			}
		}
	}
	return u.bySymbol
}
