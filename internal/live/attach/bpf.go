package attach

import (
	"golang.org/x/sys/unix"
)

// A seccomp filter is a program in classic BPF. It is run here on a system call of which only some arguments are
// known, so a jump that depends on another goes both ways. Jumps only lead forward, so one pass is enough.

// word is a register or a cell of memory.
type word struct {
	value uint32
	known bool
}

func known(value uint32) word { return word{value, true} }

// machine is what holds on every path to an instruction.
type machine struct {
	a, x   word
	memory [unix.BPF_MEMWORDS]word
}

func (m machine) join(other machine) machine {
	keepIfSame := func(w *word, o word) {
		if *w != o {
			*w = word{}
		}
	}
	keepIfSame(&m.a, other.a)
	keepIfSame(&m.x, other.x)
	for i := range m.memory {
		keepIfSame(&m.memory[i], other.memory[i])
	}
	return m
}

// The parts of an instruction's code.
const (
	classMask     = 0x07
	modeMask      = 0xe0
	operationMask = 0xf0
)

// The layout of struct seccomp_data.
const (
	dataNumber       = 0
	dataArchitecture = 4
	dataArguments    = 16
	dataSize         = 64
)

// permits reports whether the filter lets the call through, or fails it harmlessly, whatever its other arguments are.
func permits(filter []unix.SockFilter, call systemCall) bool {
	reached := map[int]machine{0: {a: known(0), x: known(0)}}
	for at, instruction := range filter {
		m, isReached := reached[at]
		if !isReached {
			continue
		}
		delete(reached, at)
		if instruction.Code&classMask == unix.BPF_RET {
			result := known(instruction.K)
			if instruction.Code&unix.BPF_A != 0 {
				result = m.a
			}
			if !result.known || !isHarmless(result.value, call) {
				return false
			}
			continue
		}
		skips, ok := m.step(instruction, call)
		if !ok {
			return false
		}
		for _, skip := range skips {
			next := at + 1 + int(skip)
			if earlier, ok := reached[next]; ok {
				reached[next] = m.join(earlier)
			} else {
				reached[next] = m
			}
		}
	}
	return len(reached) == 0
}

func isHarmless(result uint32, call systemCall) bool {
	switch result & unix.SECCOMP_RET_ACTION_FULL {
	case unix.SECCOMP_RET_ALLOW, unix.SECCOMP_RET_LOG:
		return true
	case unix.SECCOMP_RET_ERRNO:
		return call.mayFail && result&unix.SECCOMP_RET_DATA != 0 // with 0, the call would seem to have worked
	}
	return false
}

// step runs an instruction, and returns how many may be skipped after it. It fails if the filter might.
func (m *machine) step(instruction unix.SockFilter, call systemCall) (skips []uint32, ok bool) {
	operand, operation := known(instruction.K), instruction.Code&operationMask
	if instruction.Code&unix.BPF_X != 0 {
		operand = m.x
	}
	switch instruction.Code & classMask {
	case unix.BPF_LD:
		m.a = m.load(instruction, call)
	case unix.BPF_LDX:
		m.x = m.load(instruction, call)
	case unix.BPF_ST:
		m.memory[instruction.K%unix.BPF_MEMWORDS] = m.a
	case unix.BPF_STX:
		m.memory[instruction.K%unix.BPF_MEMWORDS] = m.x
	case unix.BPF_MISC:
		if instruction.Code&unix.BPF_TXA != 0 {
			m.a = m.x
		} else {
			m.x = m.a
		}
	case unix.BPF_ALU:
		if operation == unix.BPF_DIV && operand.value == 0 { // which kills
			return nil, false
		}
		m.a = calculate(operation, m.a, operand)
	case unix.BPF_JMP:
		return jump(instruction, m.a, operand), true
	}
	return []uint32{0}, true
}

func (m *machine) load(instruction unix.SockFilter, call systemCall) word {
	switch offset := instruction.K; instruction.Code & modeMask {
	case unix.BPF_IMM:
		return known(instruction.K)
	case unix.BPF_MEM:
		return m.memory[offset%unix.BPF_MEMWORDS]
	case unix.BPF_LEN:
		return known(dataSize)
	default:
		return dataAt(offset, call)
	}
}

func dataAt(offset uint32, call systemCall) word {
	switch {
	case offset == dataNumber:
		return known(call.number)
	case offset == dataArchitecture:
		return known(auditArchitecture)
	case offset < dataArguments:
		return word{}
	}
	argument, isKnown := call.args[int(offset-dataArguments)/8]
	return word{uint32(argument >> (offset % 8 * 8)), isKnown}
}

func calculate(operation uint16, a, b word) word {
	if !a.known || !b.known {
		return word{}
	}
	const shiftMask = 31
	switch operation {
	case unix.BPF_ADD:
		return known(a.value + b.value)
	case unix.BPF_SUB:
		return known(a.value - b.value)
	case unix.BPF_MUL:
		return known(a.value * b.value)
	case unix.BPF_DIV:
		return known(a.value / b.value)
	case unix.BPF_AND:
		return known(a.value & b.value)
	case unix.BPF_OR:
		return known(a.value | b.value)
	case unix.BPF_XOR:
		return known(a.value ^ b.value)
	case unix.BPF_LSH:
		return known(a.value << (b.value & shiftMask))
	case unix.BPF_RSH:
		return known(a.value >> (b.value & shiftMask))
	case unix.BPF_NEG:
		return known(-a.value)
	}
	return word{}
}

func jump(instruction unix.SockFilter, a, b word) (skips []uint32) {
	operation := instruction.Code & operationMask
	if operation == unix.BPF_JA {
		return []uint32{instruction.K}
	}
	ifTrue, ifFalse := uint32(instruction.Jt), uint32(instruction.Jf)
	if !a.known || !b.known {
		return []uint32{ifTrue, ifFalse}
	}
	var holds bool
	switch operation {
	case unix.BPF_JEQ:
		holds = a.value == b.value
	case unix.BPF_JGT:
		holds = a.value > b.value
	case unix.BPF_JGE:
		holds = a.value >= b.value
	case unix.BPF_JSET:
		holds = a.value&b.value != 0
	}
	if holds {
		return []uint32{ifTrue}
	}
	return []uint32{ifFalse}
}
