package debuginfo

import (
	"debug/dwarf"
	"slices"
)

// Function is a function's code, one inlined copy of it, or a declaration.
type Function struct {
	Ranges  []Range     // the first starts at the entry, unless this is an inlined copy
	Inlined []*Function // the copies of other functions directly inside

	entry    *die
	hasLists *bool // see Build
}

// Signature is what a function takes and returns.
type Signature struct {
	Parameters []Parameter // as passed: with this and other artificial ones
	Result     *Type
	Variadic   bool
	// Unprototyped marks an old-style C function, which receives a float as a double.
	Unprototyped bool
}

// Parameter is one parameter of a function or of one copy of it.
type Parameter struct {
	Name       string // empty if it has none
	Type       *Type
	Artificial bool

	// Order is the parameter's place among those that this copy of the function lists, from 1; or 0.
	Order int

	instance *die // holds the location; nil if this copy does not mention the parameter
}

func newFunction(entry *die) *Function {
	function := &Function{entry: entry}
	if entry.hasCode() {
		function.Ranges = entry.ranges()
	}
	return function
}

func (f *Function) collectInlined(scope *die) {
	for _, child := range scope.children {
		switch child.Tag {
		case dwarf.TagInlinedSubroutine:
			inlined := newFunction(child)
			inlined.collectInlined(child)
			f.Inlined = append(f.Inlined, inlined)
		case dwarf.TagLexDwarfBlock, dwarf.TagTryDwarfBlock, dwarf.TagCatchDwarfBlock:
			f.collectInlined(child)
		}
	}
}

// Symbol returns the mangled name. For a function with internal linkage, gcc records only the bare name.
func (f *Function) Symbol() string { return f.entry.symbol() }

// Defined returns where the function's definition starts.
func (f *Function) Defined() Position {
	entry := f.entry
	// A lambda's operator(), and a member that the compiler wrote, have no line but that of their class.
	if class := entry.declaration().parent; class != nil && !entry.inherits(dwarf.AttrDeclLine) {
		entry = class
	}
	return entry.position(dwarf.AttrDeclFile, dwarf.AttrDeclLine)
}

// Called returns the call that an inlined copy stands for.
func (f *Function) Called() Position { return f.entry.position(dwarf.AttrCallFile, dwarf.AttrCallLine) }

// FrameBase returns the DWARF expression that locations in this function's frame count from.
func (f *Function) FrameBase() []byte {
	expression, _ := f.entry.Val(dwarf.AttrFrameBase).([]byte)
	return expression
}

// Scopes returns this function and the inlined copies that an address is in, outermost first; or nil.
func (f *Function) Scopes(address uint64) []*Function {
	// gcc does not always count a copy's code among that of the copy around it, so all are searched.
	for _, inlined := range f.Inlined {
		if inner := inlined.Scopes(address); inner != nil {
			return append([]*Function{f}, inner...)
		}
	}
	if slices.ContainsFunc(f.Ranges, func(r Range) bool { return r.Contains(address) }) {
		return []*Function{f}
	}
	return nil
}

// AllInlined returns the copies of functions in this one's code, at any depth.
func (f *Function) AllInlined() []*Function {
	var all []*Function
	for _, inlined := range f.Inlined {
		all = append(append(all, inlined), inlined.AllInlined()...)
	}
	return all
}

// IsCopyOf reports whether the two come from one function of the source.
func (f *Function) IsCopyOf(other *Function) bool {
	return f.entry.declaration().Offset == other.entry.declaration().Offset
}

// Signature returns nil if the debug information does not describe it.
func (f *Function) Signature() *Signature {
	declaration := f.entry.declaration()
	originIsInAnotherFile := declaration.has(dwarf.AttrAbstractOrigin) || declaration.has(dwarf.AttrSpecification)
	if !declaration.unit.described || originIsInAnotherFile {
		return nil
	}
	// Only the abstract entry has all parameters in their order. Copies drop and shuffle them.
	abstract := f.entry
	for range maxDepth {
		origin := abstract.follow(dwarf.AttrAbstractOrigin)
		if origin == nil {
			break
		}
		abstract = origin
	}
	signature := &Signature{
		Result:       typeOf(f.entry),
		Variadic:     slices.ContainsFunc(abstract.children, func(d *die) bool { return d.Tag == dwarf.TagUnspecifiedParameters }),
		Unprototyped: declaration.unit.isC() && !f.entry.inherits(dwarf.AttrPrototyped),
	}
	if abstract.has(dwarf.AttrDeclaration) && (signature.Unprototyped || isOnlyCallTarget(abstract)) {
		return nil
	}
	instances := parametersOf(f.entry)
	if len(instances) > 0 && !instances[0].has(dwarf.AttrAbstractOrigin) && abstract.has(dwarf.AttrDeclaration) {
		abstract = f.entry // a constructor of another file: only its own list lacks the hidden parameters of its variants
	}
	for _, declared := range parametersOf(abstract) {
		parameter := Parameter{
			Name:       declared.name(),
			Type:       typeOf(declared),
			Artificial: declared.inherits(dwarf.AttrArtificial),
			instance:   instanceOf(declared, instances),
		}
		parameter.Order = slices.Index(instances, parameter.instance) + 1
		// The variants of a constructor share one abstract entry, which has the hidden parameters of them all.
		isHidden := parameter.Name == "__in_chrg" || parameter.Name == "__vtt_parm"
		if parameter.instance != nil || !isHidden {
			signature.Parameters = append(signature.Parameters, parameter)
		}
	}
	return signature
}

// isOnlyCallTarget recognises a declaration that only names the target of a call, and so reads like void f().
// gcc makes one for a call that it generated itself, and gcc 10 for any.
func isOnlyCallTarget(entry *die) bool {
	isOld := entry.unit.build.Release == 10 && !entry.has(dwarf.AttrType)
	return len(entry.children) == 0 && (entry.number(dwarf.AttrDeclLine) == 0 || isOld)
}

func parametersOf(function *die) []*die {
	var parameters []*die
	for _, child := range function.children {
		switch child.Tag {
		case dwarf.TagFormalParameter:
			parameters = append(parameters, child)
		case tagParameterPack:
			parameters = append(parameters, parametersOf(child)...)
		}
	}
	return parameters
}

func instanceOf(declared *die, instances []*die) *die {
	for _, instance := range instances {
		if instance == declared || instance.declaration().Offset == declared.declaration().Offset {
			return instance
		}
	}
	return nil
}
