package debuginfo

import (
	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
)

// evaluate runs an expression of the call frame information. It knows the operations that gcc, the linkers and glibc use there:
// for realigned stacks, the procedure linkage table and signal frames.
func evaluate(expression []byte, stack []uint64, registers *Registers, read WordReader) (value uint64, ok bool) {
	const deref, plusConstant, literal0, register0, count = 0x06, 0x23, 0x30, 0x70, 32
	code := cursor.New(expression)
	pop := func() (top uint64) {
		if len(stack) == 0 {
			code.Fail()
			return 0
		}
		top, stack = stack[len(stack)-1], stack[:len(stack)-1]
		return top
	}
	for code.More() {
		switch op := code.Byte(); {
		case op >= literal0 && op < literal0+count:
			value, ok = uint64(op-literal0), true
		case op >= register0 && op < register0+count:
			value, ok = registers.Get(cpu.Register(op - register0))
			value += uint64(code.SLEB())
		case op == deref:
			value, ok = read(pop())
		case op == plusConstant:
			value, ok = pop()+code.ULEB(), true
		default:
			right := pop()
			value, ok = combine(op, pop(), right)
		}
		if !ok {
			return 0, false
		}
		stack = append(stack, value)
	}
	value = pop()
	return value, !code.Failed()
}

func combine(op byte, left, right uint64) (value uint64, ok bool) {
	const and, minus, plus, shiftLeft, atLeast = 0x1a, 0x1c, 0x22, 0x24, 0x2a
	switch op {
	case and:
		return left & right, true
	case minus:
		return left - right, true
	case plus:
		return left + right, true
	case shiftLeft:
		return left << right, true
	case atLeast:
		if int64(left) >= int64(right) {
			value = 1
		}
		return value, true
	}
	return 0, false
}
