package captureplan

import (
	"slices"

	"cwrap/internal/base/cursor"
)

// Op is an instruction of the stack machine in runtime/c/record/capture.c.
type Op byte

// The instructions. Those from OpNumber to OpCaller deliver an item and empty the stack. The rest need a runtime that can branch.
const (
	OpEnd Op = iota
	OpConstant
	OpRegister
	OpBias
	OpLoad
	OpAdd
	OpSubtract
	OpMultiply
	OpAnd
	OpOr
	OpXor
	OpShiftLeft
	OpShiftRight
	OpShiftSigned
	OpNumber
	OpString
	OpText
	OpCaller
	OpDivide
	OpBelow
	OpRequire
	OpStore
	OpVariable
	OpChoose
	OpRepeat
	OpNextNode
	OpErrno
	OpMember
	OpSite
)

// The machine has this many variables, and runs blocks that are nested this deep.
const (
	Variables  = 16
	MaxNesting = 12
)

// On x86-64, the machine's registers are the general ones in DWARF's order, then the 8-byte words of the FXSAVE area.
const (
	GeneralRegisters = 16
	FirstX87Word     = GeneralRegisters + 32/8
	FirstSSEWord     = GeneralRegisters + 160/8
)

// On aarch64, they are x0 to x30 and sp, then two words for each vector register. At an exit, two more are from the
// call's entry site: x8 there, and the address after that site.
const (
	FirstAArch64VectorWord = 32
	AArch64EntryX8         = FirstAArch64VectorWord + 64
	AArch64EntryPC         = AArch64EntryX8 + 1
)

// MaybeTailCalled is the top bit. In a recorded return address, it says that the call there may be of another function.
const MaybeTailCalled = -1 << 63

// TextLimit is how many bytes of a string are captured.
const TextLimit = 80

// The first byte of a captured item.
const (
	itemMissing = iota
	itemNumber
	itemText
	itemCutText
)

// Code is a sequence of instructions. Its methods leave it as it is, so that values can share a beginning.
type Code []byte

// Constant pushes a number.
func Constant(value int64) Code { return cursor.AppendSLEB(Code{byte(OpConstant)}, value) }

// Register pushes one of the machine's registers.
func Register(number uint64) Code { return Code{byte(OpRegister), byte(number)} }

// Address pushes where an address of the module's file is in memory.
func Address(address uint64) Code { return Code{byte(OpBias)}.Plus(int64(address)) }

// Then appends an instruction that has no operand.
func (c Code) Then(op Op) Code { return slices.Concat(c, Code{byte(op)}) }

// With combines the value with another.
func (c Code) With(op Op, right Code) Code { return slices.Concat(c, right, Code{byte(op)}) }

// Plus adds a constant.
func (c Code) Plus(offset int64) Code {
	if offset == 0 {
		return c
	}
	return c.With(OpAdd, Constant(offset))
}

// Load replaces an address with the 1 to 8 bytes there.
func (c Code) Load(size uint64) Code { return slices.Concat(c, Code{byte(OpLoad), byte(size)}) }

// LoadAt is Plus and Load, in one instruction if the address is in a variable.
func (c Code) LoadAt(offset int64, size uint64) Code {
	if len(c) == 2 && Op(c[0]) == OpVariable {
		return append(cursor.AppendSLEB(Code{byte(OpMember), c[1]}, offset), byte(size))
	}
	return c.Plus(offset).Load(size)
}

// Number delivers the lowest 1 to 64 bits of the value.
func (c Code) Number(bits uint64) Code {
	return slices.Concat(c, Code{byte(OpNumber), byte(64 - bits)})
}

// Variable pushes what Store has put there, and fails if that did.
func Variable(number int) Code { return Code{byte(OpVariable), byte(number)} }

// Store moves the value to a variable.
func (c Code) Store(number int) Code { return slices.Concat(c, Code{byte(OpStore), byte(number)}) }

// Provided makes the value fail unless each condition is other than 0.
func (c Code) Provided(conditions ...Code) Code {
	for _, condition := range conditions {
		c = c.With(OpRequire, condition)
	}
	return c
}

// Below compares without a sign, and leaves 1 or 0.
func (c Code) Below(right Code) Code { return c.With(OpBelow, right) }

// IsZero leaves 1 or 0.
func (c Code) IsZero() Code { return c.Below(Constant(1)) }

// Equals leaves 1 or 0.
func (c Code) Equals(right Code) Code { return c.With(OpXor, right).IsZero() }

// Choose delivers the value, and runs the block with that index, if there is one.
func (c Code) Choose(blocks ...Code) Code {
	c = slices.Concat(c, Code{byte(OpChoose), byte(len(blocks))})
	for _, block := range blocks {
		c = appendBlock(c, block)
	}
	return c
}

// Repeat delivers the value, and runs the block that often, up to a limit.
func (c Code) Repeat(limit byte, block Code) Code {
	return appendBlock(slices.Concat(c, Code{byte(OpRepeat), limit}), block)
}

func appendBlock(c, block Code) Code {
	return append(cursor.AppendSLEB(c, int64(len(block))), block...)
}
