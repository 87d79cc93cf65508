package captureplanner

import (
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/format/captureplan"
)

// The DWARF operations that are translated.
const (
	opAddress        = 0x03
	opDeref          = 0x06
	opConst1u        = 0x08
	opConst8s        = 0x0f
	opConstu         = 0x10
	opConsts         = 0x11
	opAnd            = 0x1a
	opMinus          = 0x1c
	opMul            = 0x1e
	opNeg            = 0x1f
	opNot            = 0x20
	opOr             = 0x21
	opPlus           = 0x22
	opPlusConst      = 0x23
	opShl            = 0x24
	opShr            = 0x25
	opShra           = 0x26
	opXor            = 0x27
	opLiteral0       = 0x30
	opRegister0      = 0x50
	opOffset0        = 0x70
	opRegister       = 0x90
	opFrameOffset    = 0x91
	opRegisterOffset = 0x92
	opPiece          = 0x93
	opDerefSize      = 0x94
	opFrameAddress   = 0x9c
	opImplicitValue  = 0x9e
	opStackValue     = 0x9f
)

// maxExpression is the length of the longest DWARF expression that is translated.
const maxExpression = 1024

// translator turns DWARF expressions into the runtime's code.
//
// gcc computes narrow values in 64 bits, from registers whose upper bits may hold anything, and does not always
// mask them. So only operations are translated whose low bits depend on nothing but the low bits of their operands.
type translator struct {
	target // not needed if the evidence believes no register
	evidence
	frameAddress, frameBase operand
}

func (t target) translator(e evidence) translator { return translator{target: t, evidence: e} }

func (t target) isGeneral(number uint64) bool {
	return number < uint64(cpu.V0) && t.processor.General.Has(cpu.Register(number))
}

// operand is an entry of the DWARF stack.
type operand struct {
	code        captureplan.Code
	place       machinecode.Address // the same number, if it is of a form that can be looked for in the code
	constant    bool
	shiftedLeft bool // a shift to the right only undoes this one, to extend a narrow value
}

// piece is the translation of an expression up to the next DW_OP_piece.
type piece struct {
	translator
	code  *cursor.Cursor
	stack []operand
	words []captureplan.Code // set once the expression has named a register or a value, and no address
}

// address translates an expression that yields a number. The result has no code if that fails.
func (t translator) address(expression []byte) operand {
	p := piece{translator: t, code: cursor.New(expression)}
	if len(expression) > maxExpression || p.run() != wholeObject || p.code.Failed() {
		return operand{}
	}
	if p.words != nil {
		return operand{code: p.words[0]}
	}
	return p.pop()
}

// object translates a location. From the first operation that it does not know, the rest is unknown.
func (t translator) object(expression []byte) object {
	if len(expression) > maxExpression {
		return nil
	}
	var found object
	code := cursor.New(expression)
	for offset := uint64(0); code.More(); {
		p := piece{translator: t, code: code}
		next := part{offset: offset, size: p.run()}
		next.words = p.words
		if next.words == nil && len(p.stack) > 0 {
			top := p.pop()
			next.address = top.code
			next.holds = func(offset, size uint64) bool { return t.holdsBytes(top.place.Plus(int64(offset)), size) }
		}
		if code.Failed() {
			break
		}
		if next.address != nil || next.words != nil {
			found = append(found, next)
		}
		offset += next.size
	}
	return found
}

// run returns the size of the piece.
func (p *piece) run() uint64 {
	for p.code.More() {
		op := p.code.Byte()
		if op == opPiece {
			return min(p.code.ULEB(), wholeObject)
		}
		if !p.translate(op) {
			p.code.Fail()
		}
	}
	return wholeObject
}

// translate takes one operation, and reports whether it is known. Nothing may follow a register or a value.
func (p *piece) translate(op byte) bool {
	if p.words != nil {
		return false
	}
	return p.place(op) || p.operand(op) || p.operator(op)
}

func (p *piece) place(op byte) bool {
	switch {
	case op >= opRegister0 && op < opOffset0:
		p.register(uint64(op - opRegister0))
	case op == opRegister:
		p.register(p.code.ULEB())
	case op == opStackValue:
		p.words = []captureplan.Code{p.pop().code}
	case op == opImplicitValue:
		for bytes := range slices.Chunk(p.code.Block(), 8) {
			p.words = append(p.words, captureplan.Constant(int64(cursor.New(bytes).Uint(uint64(len(bytes))))))
		}
	default:
		return false
	}
	return true
}

func (p *piece) register(number uint64) {
	// That leaves out x87's registers. They hold any float as 80 bits, and gcc's numbers do not follow their moving stack.
	if r := cpu.Register(min(number, uint64(cpu.None))); p.holdsRegister(r) && p.processor.All.Has(r) {
		p.words = p.registerWords(r)
		if p.processor.HalfKept.Has(r) { // gcc's locations outlive a call there
			p.words = p.words[:1]
		}
	}
	if p.words == nil {
		p.code.Fail()
	}
}

func (p *piece) operand(op byte) bool {
	switch {
	case op == opAddress:
		p.push(operand{code: captureplan.Address(p.code.Uint(8))})
	case op >= opLiteral0 && op < opRegister0:
		p.pushConstant(int64(op - opLiteral0))
	case op >= opConst1u && op <= opConst8s && op%2 == 0:
		p.pushConstant(int64(p.code.Uint(1 << ((op - opConst1u) / 2))))
	case op >= opConst1u && op <= opConst8s:
		p.pushConstant(p.code.Int(1 << ((op - opConst1u) / 2)))
	case op == opConstu:
		p.pushConstant(int64(p.code.ULEB()))
	case op == opConsts:
		p.pushConstant(p.code.SLEB())
	case op >= opOffset0 && op < opRegister:
		p.pushRegisterOffset(uint64(op - opOffset0))
	case op == opRegisterOffset:
		p.pushRegisterOffset(p.code.ULEB())
	case op == opFrameOffset:
		p.push(p.frameBase.plus(p.code.SLEB()))
	case op == opFrameAddress:
		p.push(p.frameAddress)
	default:
		return false
	}
	return true
}

func (p *piece) operator(op byte) bool {
	switch op {
	case opDeref:
		p.load(8)
	case opDerefSize:
		p.load(uint64(p.code.Byte()))
	case opPlusConst:
		p.push(p.pop().plus(int64(p.code.ULEB())))
	case opNeg:
		p.push(operand{code: captureplan.Constant(0).With(captureplan.OpSubtract, p.pop().code)})
	case opNot:
		p.push(operand{code: p.pop().code.With(captureplan.OpXor, captureplan.Constant(-1))})
	default:
		return p.binary(op)
	}
	return true
}

func (p *piece) binary(op byte) bool {
	right, left := p.pop(), p.pop()
	translated, ok := map[byte]captureplan.Op{
		opPlus: captureplan.OpAdd, opMinus: captureplan.OpSubtract, opMul: captureplan.OpMultiply, opAnd: captureplan.OpAnd, opOr: captureplan.OpOr,
		opXor: captureplan.OpXor, opShl: captureplan.OpShiftLeft, opShr: captureplan.OpShiftRight, opShra: captureplan.OpShiftSigned,
	}[op]
	p.stack = append(p.stack, operand{code: left.code.With(translated, right.code), shiftedLeft: op == opShl && right.wideShift()})
	switch op {
	case opShl:
		return right.constant
	case opShr, opShra:
		return right.constant && left.shiftedLeft
	}
	return ok
}

// wideShift reports whether the operand is a count that moves a value of 8, 16 or 32 bits to the top of the word.
func (o operand) wideShift() bool {
	return slices.ContainsFunc([]int64{32, 48, 56}, func(count int64) bool { return slices.Equal(o.code, captureplan.Constant(count)) })
}

func (o operand) plus(offset int64) operand {
	if o.code == nil {
		return o
	}
	return operand{code: o.code.Plus(offset), place: o.place.Plus(offset)}
}

func (p *piece) push(o operand) {
	if o.code == nil {
		p.code.Fail()
	}
	p.stack = append(p.stack, o)
}

func (p *piece) load(size uint64) {
	address := p.pop()
	if !p.holdsBytes(address.place, size) {
		p.code.Fail()
	}
	p.push(operand{code: address.code.Load(size)})
}

func (p *piece) pushConstant(value int64) {
	p.stack = append(p.stack, operand{code: captureplan.Constant(value), constant: true})
}

func (p *piece) pushRegisterOffset(number uint64) {
	if !p.holdsRegister(cpu.Register(number)) || !p.isGeneral(number) {
		p.code.Fail()
	}
	p.push(inRegister(cpu.Register(number)).plus(p.code.SLEB()))
}

func inRegister(r cpu.Register) operand {
	return operand{code: captureplan.Register(uint64(r)), place: machinecode.At(r, 0)}
}

func (p *piece) pop() operand {
	if len(p.stack) == 0 {
		p.code.Fail()
		return operand{}
	}
	top := p.stack[len(p.stack)-1]
	p.stack = p.stack[:len(p.stack)-1]
	return top
}
