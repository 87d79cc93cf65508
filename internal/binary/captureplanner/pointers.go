package captureplanner

import (
	"cmp"
	"slices"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// maxLeadingMembers is how much is shown of a struct that is too large to be shown whole.
const maxLeadingMembers = 8

// pointer shows an address, and what is there.
func (p *valuePlan) pointer(target *debuginfo.Type, address captureplan.Code) {
	if address == nil {
		p.literal("?")
		return
	}
	p.number(captureplan.Pointer, address, 64)
	p.pointee(target, address)
}

// pointee adds nothing for null, or for a type that has nothing to show.
func (p *valuePlan) pointee(target *debuginfo.Type, address captureplan.Code) {
	if p.behindPointer || !isWorthFollowing(target) || !p.mayBranch() {
		return
	}
	if mayBeSplit(target) {
		address = p.ifStored(address)
	}
	const variable = captureplan.Variables - 1 // lists take the first ones
	p.code = append(p.code, address.Store(variable)...)
	address = captureplan.Variable(variable)
	// A struct at an address that it cannot have is not there: the pointer carries a tag, or is wild.
	isAligned := address.With(captureplan.OpAnd, captureplan.Constant(int64(min(target.Align, 2)-1))).IsZero()
	isReadable := address.LoadAt(0, 1).Below(captureplan.Constant(256))
	p.choose(address.IsZero(), func(p *valuePlan) {
		p.behindPointer = true
		p.literal(" -> ")
		p.choose(captureplan.Constant(0).Provided(isAligned, isReadable), func(p *valuePlan) { p.held(target, objectAt(address), 0) })
	}, saying(""))
}

func isWorthFollowing(t *debuginfo.Type) bool {
	isScalar := scalarPiece(t, 8).Format != captureplan.Literal
	// The members of a FILE mean nothing to the program.
	isFile := t.Name == "_IO_FILE" || t.Name == "struct _IO_FILE"
	return isScalar || isOneValue(t) || t.Kind == debuginfo.Struct && !isOpaque(t) && !t.IsEmpty() && !isFile
}

// held shows what a pointer leads to or a container holds, which may be of any size.
func (p *valuePlan) held(t *debuginfo.Type, o object, at uint64) {
	switch t = t.Underlying(); {
	case isShown(t):
		p.member(t, o, at, 0)
	case t.Kind == debuginfo.Struct && !isOpaque(t):
		p.leadingFields(t, o, at)
	default:
		p.literal("{...}")
	}
}

func (p *valuePlan) leadingFields(t *debuginfo.Type, o object, at uint64) {
	p.literal("{")
	separator, budget := "", maxLeadingMembers
	for _, field := range slices.DeleteFunc(slices.Clone(t.Fields), isHidden) {
		if budget <= 0 {
			p.literal(", ...")
			break
		}
		p.literal(separator + label(field.Name))
		separator = ", "
		budget--
		if left := countMembers(field.Type, budget); left >= 0 {
			p.field(field, o, at)
			budget = left
		} else {
			p.literal("{...}")
		}
	}
	p.literal("}")
}

// pointerTargets lists the module's functions and objects, by address. Of a function, only the start has its name.
func (m *module) pointerTargets() []captureplan.Symbol {
	var targets []captureplan.Symbol
	for _, function := range m.binary.Symbols() {
		if !function.IsPrivateAlias() && !function.IsAddedByCwrap() {
			targets = append(targets, captureplan.Symbol{Address: function.Address, Size: 1, IsFunction: true, Name: function.Name})
		}
	}
	for _, object := range m.binary.Objects() {
		// Neither a library's version nor the number that gcc gives a function's static variable is in the source.
		name, _, _ := strings.Cut(object.Name, "@")
		if name, _, _ = strings.Cut(name, "."); name != "" && object.Size > 0 {
			targets = append(targets, captureplan.Symbol{Address: object.Address, Size: object.Size, Name: name})
		}
	}
	// Of several names for one address, the shortest is most likely the public one.
	slices.SortStableFunc(targets, func(x, y captureplan.Symbol) int {
		return cmp.Or(cmp.Compare(x.Address, y.Address), cmp.Compare(len(x.Name), len(y.Name)))
	})
	return slices.CompactFunc(targets, func(x, y captureplan.Symbol) bool { return x.Address == y.Address })
}
