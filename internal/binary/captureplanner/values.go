package captureplanner

import (
	"cmp"
	"slices"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
	"cwrap/mangle"
)

// A struct is shown whole if it is no larger than this, and has no more members, counting those of its members.
// A string or container counts as one member of one word.
const (
	maxStructSize = 64
	maxMembers    = 24
)

// valuePlan builds, side by side, the code that captures values and the pieces that print them.
type valuePlan struct {
	code   captureplan.Code
	pieces []captureplan.Piece
	order  debuginfo.ByteOrder // of the field at hand

	module        *module
	buildsThis    bool                                            // the function is a constructor or destructor, so its object is not whole
	ifStored      func(address captureplan.Code) captureplan.Code // gives null where memory may be out of date
	nesting       int                                             // the blocks around this plan
	lists         int                                             // those among them that are lists
	behindPointer bool
	codeBefore    int // the size of the argument's code in the plans around this one, less that of earlier arguments
}

func (m *module) newValuePlan(s *site) *valuePlan {
	return &valuePlan{module: m, buildsThis: len(mangle.Variants(s.symbol)) > 1,
		ifStored: func(address captureplan.Code) captureplan.Code { return address }}
}

func (p *valuePlan) literal(text string) {
	p.pieces = append(p.pieces, captureplan.Piece{Format: captureplan.Literal, Text: text})
}

func (p *valuePlan) arguments(signature *debuginfo.Signature, call placement.Call, locate func(debuginfo.Parameter) object) {
	separator := ""
	for i, parameter := range signature.Parameters {
		if parameter.Artificial && parameter.Name != "this" {
			continue
		}
		p.literal(separator + label(parameter.Name))
		separator = ", "
		t, o := placement.PassedType(signature, parameter), p.module.conventionalObject(call.Parameters[i])
		if !call.Parameters[i].Known {
			t, o = parameter.Type, locate(parameter)
		}
		if parameter.Name == "this" && p.buildsThis {
			p.member(t, o, 0, 0)
		} else {
			p.value(t, o)
		}
	}
	if signature.Variadic {
		p.literal(separator + "...")
	}
}

func label(name string) string {
	if name == "" {
		return ""
	}
	return name + "="
}

// value shows an argument or a result.
func (p *valuePlan) value(t *debuginfo.Type, o object) {
	t, p.codeBefore = t.Underlying(), -len(p.code)
	switch {
	case t.Kind == debuginfo.Pointer && t.Target.Underlying().Kind == debuginfo.Struct:
		p.pointer(t.Target.Underlying(), o.read(0, 64))
	case t.Kind == debuginfo.Reference:
		p.reference(t.Target.Underlying(), o)
	case len(o) == 0 && !t.IsEmpty() && t.Kind != debuginfo.Null:
		p.literal("?")
	case isShown(t):
		p.member(t, o, 0, 0)
	default:
		p.literal("{...}")
	}
}

// reference shows what is referred to where that is small, and otherwise its address.
func (p *valuePlan) reference(target *debuginfo.Type, o object) {
	address := o.read(0, 64)
	if address == nil {
		p.literal("?")
		return
	}
	if !isShown(target) || target.Kind == debuginfo.Code || target.Kind == debuginfo.Unknown || stdClass(target) != nil && !p.mayBranch() {
		p.number(captureplan.Referent, address, 64)
		p.pointee(target, address)
		return
	}
	p.code = append(p.code, address.Number(64)...)
	probe := address
	if o[0].referent != nil {
		probe = o[0].referent
	}
	p.code = append(p.code, probe.Load(1).Number(8)...)
	guard := len(p.pieces)
	p.pieces = append(p.pieces, captureplan.Piece{Format: captureplan.Reference})
	p.member(target, objectAt(address), 0, 0)
	p.pieces[guard].Span = uint64(len(p.pieces) - guard - 1)
}

func isShown(t *debuginfo.Type) bool {
	return isOneValue(t) || (!isOpaque(t) && countMembers(t, maxMembers) >= 0 && countedSize(t) <= maxStructSize)
}

// isOneValue reports a class of the standard library that is shown by what it holds.
func isOneValue(t *debuginfo.Type) bool { return layoutOfString(t) != nil || stdClass(t) != nil }

func countedSize(t *debuginfo.Type) uint64 {
	t = t.Underlying()
	if isOneValue(t) {
		return min(t.Size, 8)
	}
	size := t.Size
	if !isOpaque(t) {
		for _, field := range t.Fields {
			size -= min(size, field.Type.Size-countedSize(field.Type))
		}
	}
	return size
}

// isOpaque picks out the types whose fields would say nothing, or mislead: which member of a union is in use
// is not known, and the standard library's fields are its own business.
func isOpaque(t *debuginfo.Type) bool {
	isPrivate := func(f debuginfo.Field) bool {
		name := f.Type.Underlying().Name
		return strings.HasPrefix(f.Name, "_M_") || (f.Base && strings.HasPrefix(name, "std::_") && !f.Type.IsEmpty())
	}
	isMethodPointer := t.Kind == debuginfo.MemberPointer && t.Size > 8
	lacksLength := t.Kind == debuginfo.Array && t.Count == 0
	return t.Kind == debuginfo.Union || t.Incomplete || isMethodPointer || lacksLength || slices.ContainsFunc(t.Fields, isPrivate)
}

// countMembers returns what is left of the budget, or a negative number.
func countMembers(t *debuginfo.Type, budget int) int {
	t = t.Underlying()
	if budget < 0 || isOneValue(t) || isOpaque(t) || isCharArray(t) {
		return budget
	}
	for _, field := range t.Fields {
		budget = countMembers(field.Type, budget-1)
	}
	for i := uint64(0); i < t.Count && budget >= 0; i++ {
		budget = countMembers(t.Target, budget-1)
	}
	return budget
}

func isCharArray(t *debuginfo.Type) bool {
	return t.Kind == debuginfo.Array && t.Target.Underlying().Kind == debuginfo.Char && t.Count <= maxStructSize
}

// member shows the part of an object that starts at a bit. bits is 0 unless that is a bit-field.
func (p *valuePlan) member(t *debuginfo.Type, o object, at, bits uint64) {
	t = t.Underlying()
	if bits == 0 {
		bits = cmp.Or(t.Bits, 8*t.Size)
	}
	layout, show := layoutOfString(t), stdClass(t)
	switch {
	case layout != nil:
		p.text(layout, o, at)
	case show != nil && p.mayBranch():
		show(p, o, at)
	case isOpaque(t):
		p.literal("{...}")
	case p.order == debuginfo.UnknownOrder:
		p.literal("?")
	case isCharArray(t):
		p.scalar(captureplan.Piece{Format: captureplan.Chars, Bits: bits}, o, at)
	case t.Kind == debuginfo.Array || t.Kind == debuginfo.Vector || t.Kind == debuginfo.Complex:
		p.elements(t, o, at)
	case t.Kind == debuginfo.Struct:
		p.fields(t, o, at)
	case t.Kind == debuginfo.Null:
		p.literal("nullptr")
	case t.Kind == debuginfo.Pointer && t.Target.Underlying().Kind == debuginfo.Char:
		p.captureItem(captureplan.CString, captureplan.OpString, o.read(at, 64))
	default:
		p.scalar(scalarPiece(t, bits), o, at)
	}
}

func (p *valuePlan) elements(t *debuginfo.Type, o object, at uint64) {
	p.literal("{")
	for i := range t.Count {
		if i > 0 {
			p.literal(", ")
		}
		p.member(t.Target, o, at+8*i*t.Target.Size, 0)
	}
	p.literal("}")
}

func (p *valuePlan) fields(t *debuginfo.Type, o object, at uint64) {
	p.literal("{")
	separator := ""
	for _, field := range t.Fields {
		if isHidden(field) {
			continue
		}
		p.literal(separator + label(field.Name))
		separator = ", "
		p.field(field, o, at)
	}
	p.literal("}")
}

func isHidden(field debuginfo.Field) bool {
	return field.Artificial || field.Base && field.Type.IsEmpty()
}

func (p *valuePlan) field(field debuginfo.Field, o object, at uint64) {
	if field.Virtual {
		p.literal("{...}")
		return
	}
	p.order = field.Order
	p.member(field.Type, o, at+field.BitOffset, field.BitSize)
	p.order = debuginfo.LittleEndian
}

// scalarPiece returns the literal "?" for a type that cannot be printed.
func scalarPiece(t *debuginfo.Type, bits uint64) captureplan.Piece {
	piece := captureplan.Piece{Bits: bits}
	switch t.Kind {
	case debuginfo.Bool:
		piece.Format = captureplan.Bool
	case debuginfo.Char:
		piece.Format = captureplan.Char
		if bits != 8 && t.IsUnsigned {
			piece.Format = captureplan.Unsigned
		} else if bits != 8 {
			piece.Format = captureplan.Signed
		}
	case debuginfo.Signed, debuginfo.MemberPointer:
		piece.Format = captureplan.Signed
	case debuginfo.Unsigned:
		piece.Format = captureplan.Unsigned
	case debuginfo.Float:
		piece.Format = captureplan.Float
	case debuginfo.X87:
		piece.Format, piece.Bits = captureplan.Float, 80
	case debuginfo.Pointer:
		piece.Format = captureplan.Pointer
	case debuginfo.Reference:
		piece.Format = captureplan.Referent
	case debuginfo.Enum:
		return enumPiece(t, min(bits, 64))
	default:
		piece.Text = "?"
	}
	return piece
}

func enumPiece(t *debuginfo.Type, bits uint64) captureplan.Piece {
	piece := captureplan.Piece{Format: captureplan.UnsignedEnum, Bits: bits}
	signed := t.Target.Kind == debuginfo.Signed || (t.Target.Kind == debuginfo.Char && !t.Target.IsUnsigned) ||
		(t.Target.Kind == debuginfo.Void && slices.ContainsFunc(t.Enumerators, func(e debuginfo.Enumerator) bool { return e.Value < 0 }))
	unused := 64 - bits
	for _, enumerator := range t.Enumerators {
		value := uint64(enumerator.Value) << unused >> unused
		fits := value == uint64(enumerator.Value)
		if signed {
			fits = enumerator.Value<<unused>>unused == enumerator.Value
		}
		if fits || bits == 8*t.Size { // a bit-field may be too narrow for some
			piece.Names = append(piece.Names, captureplan.Name{Value: value, Text: enumerator.Name})
		}
	}
	if signed {
		piece.Format = captureplan.SignedEnum
	}
	return piece
}

func (p *valuePlan) scalar(piece captureplan.Piece, o object, at uint64) {
	if piece.Format == captureplan.Literal || piece.Bits == 0 || piece.Bits > 8*maxStructSize {
		p.literal("?")
		return
	}
	var code captureplan.Code
	for done := uint64(0); done < piece.Bits; done += 64 {
		bits := min(piece.Bits-done, 64)
		word := o.read(at+done, bits)
		if p.order == debuginfo.BigEndian && piece.Format != captureplan.Chars {
			word = readBigEndian(o, at+piece.Bits-done, bits)
		}
		if word == nil {
			p.literal("?")
			return
		}
		code = append(code, word.Number(bits)...)
	}
	p.code = append(p.code, code...)
	p.pieces = append(p.pieces, piece)
}

// readBigEndian returns code for the bits before end. In a big-endian struct, bits count from the highest of each byte.
func readBigEndian(o object, end, bits uint64) captureplan.Code {
	var word captureplan.Code
	for done := uint64(0); done < bits; {
		last := end - done - 1
		size := min(last%8+1, bits-done)
		next := o.read(last/8*8+7-last%8, size)
		if done > 0 {
			next = joinBits(word, done, next)
		}
		word, done = next, done+size
	}
	return word
}

// captureItem shows the one item that op makes of its operands.
func (p *valuePlan) captureItem(format captureplan.Format, op captureplan.Op, operands ...captureplan.Code) {
	if slices.ContainsFunc(operands, func(c captureplan.Code) bool { return c == nil }) {
		p.literal("?")
		return
	}
	p.code = append(p.code, slices.Concat(operands...).Then(op)...)
	p.pieces = append(p.pieces, captureplan.Piece{Format: format, Bits: 64})
}
