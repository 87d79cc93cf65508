// Package isa is the seam between the rewriter and a processor. The rewriter's passes know instructions only as this
// package describes them, and write code only through a Target.
package isa

// Class tells kinds of register apart.
type Class uint8

// The classes.
const (
	NoRegister Class = iota
	General
	Vector
	ProgramCounter
	OtherRegister
)

// Register is a register, or a part of one.
type Register struct {
	Class  Class
	Number uint8 // within its class
	Size   uint8 // of the part, in bytes
	Code   uint8 // the target's own name for it
}

// IsWhole reports whether r is all of the general register with that number.
func (r Register) IsWhole(number int) bool {
	return r.Class == General && r.Size == WordSize && int(r.Number) == number
}

const (
	// WordSize is that of an address and of a general register, in bytes.
	WordSize = 8
	// MaxRegisters is the most general registers that a target has.
	MaxRegisters = 32
)

// RegisterSet has a bit for each general register.
type RegisterSet uint32

// AllRegisters is the full set.
const AllRegisters RegisterSet = 1<<MaxRegisters - 1

// SetOf returns the general registers that these are parts of.
func SetOf(registers ...Register) (set RegisterSet) {
	for _, r := range registers {
		if r.Class == General {
			set |= 1 << r.Number
		}
	}
	return set
}

// Convention gives the roles of the general registers, by number.
type Convention struct {
	Stack, Frame           int
	HookFunction           int         // where a hook is passed its function
	HookArguments          RegisterSet // that, and where it is passed the caller
	Arguments, CallerSaved RegisterSet
	StackPointer           Register // Stack, whole
	KeptVectors            uint32   // a bit for each vector register whose low half a callee keeps
}

// OperandKind tells what an operand is.
type OperandKind uint8

// The kinds of operand. The target of a direct branch is an Immediate.
const (
	Immediate OperandKind = iota
	InRegister
	InMemory
)

// Reference says what an operand takes of its symbol.
type Reference uint8

// The kinds of reference.
const (
	Direct    Reference = iota // its address
	ViaPLT                     // an address that calls it
	GOTOffset                  // its address, less that of the GOT
	GOTEntry                   // where in the GOT its address is
	LowBits                    // the low bits of its address, of which the base register has the rest
	OtherReference
)

// Operand is the meaning of an operand. Its constant part is Symbol + Offset.
type Operand struct {
	Kind                 OperandKind
	Register             Register
	Segment, Base, Index Register
	Scale                uint8
	Reference            Reference
	IsOpaque             bool // the constant part has another form
	IsThreadLocal        bool // the address counts from the thread pointer
	Symbol, Relocation   string
	Offset               int64
}

// Action is the part of an instruction's meaning that the dataflow follows.
type Action uint8

// The actions. From Copies to Exchanges they have a destination and a source. CopiesIf, Adds, Subtracts and Masks work on
// their last two operands, so they may have a destination apart from those.
const (
	Clobbers Action = iota // writes something unknown to its results
	Copies
	CopiesIf
	TakesAddress
	Adds
	Subtracts
	Masks
	Exchanges
	Pushes
	Pops
	LeavesFrame
	Fills      // may write any length at the address in Effect.FillRegister
	SetsNumber // copies a number that may be added to the stack pointer
	Sequence   // does all that Effect.Steps do
	Unknown
)

// Effect is what an instruction reads and writes. Effects are shared, and never changed.
type Effect struct {
	Action       Action
	Operands     []Operand // the destination first
	Results      int       // how many of the first operands it writes
	Width        int       // at most this many bytes of memory
	FillRegister int
	IsCall       bool
	Steps        []*Effect

	Implicit RegisterSet // what else it reads and writes
	Reads    RegisterSet
	Defines  RegisterSet // what it replaces whole
}

// UnknownEffect returns that of an instruction which may do anything.
func UnknownEffect() *Effect { return &Effect{Action: Unknown, Reads: AllRegisters} }
