package isa

import "cwrap/asmparse"

// Target reads and writes the assembly of one processor. It may keep a cache, so each rewrite has its own.
// Where the processor calls for it, it is also a Sharer, a RedZoner, a StubWriter or a Relaxer.
type Target interface {
	Reader
	Writer
}

// Line is one instruction, as asmparse.Peek splits it.
type Line struct {
	Text, Mnemonic, Operands string
	Syntax                   asmparse.Syntax
}

// FlowKind tells where control goes from an instruction.
type FlowKind uint8

// The kinds of flow.
const (
	Continues FlowKind = iota
	Jumps
	Calls
	Returns
	Traps
)

// Flow is an instruction's part in the control-flow graph.
type Flow struct {
	Kind          FlowKind
	IsConditional bool
	Target        string  // a label or a symbol; "" if the branch is indirect
	Effect        *Effect // if finding the target took a parse
}

// Trait is a property that a line's words show without a parse.
type Trait uint8

// The traits.
const (
	IsJump           Trait = iota
	MayLeave               // it may be a return or a jump
	IsPadding              // it does nothing
	IsLandingMark          // it must stay first where an indirect branch arrives
	SignsReturn            // it is a landing mark too, and the unwind directive after it belongs to it
	IsBarrier              // it may follow a jump, to stop speculation
	Branches               // it is a call, jump or return
	MovesStack             // it writes the stack pointer; only for a StubWriter
	AnnouncesHelper        // a directive before a call that is no more than an instruction, with the directive's Effect
	IsAddressLiteral       // a directive that holds an address for code to load
	IsCallPrefix           // it belongs to the call on the next line
	ReadsFlags             // the condition flags, where a site changes those
	SetsFlags              // all of them
	UsesTLS                // it is part of a sequence that finds thread-local data
	MayBePreempted         // its symbol is reached so that another module can replace it
	MayLoadAddress         // it may put the address of a symbol of this file into a register or onto the stack
	LoadsOwnAddress        // and in a way that gcc uses for no function of another file
	IsHalfExclusive        // a whole asm statement with an exclusive load or store, but not both
	IsOtherMode            // it is for another mode of the processor; also a directive
)

// Reader gives the meaning of gcc's instructions. An error is an *asmparse.Error.
type Reader interface {
	Convention() *Convention
	Has(trait Trait, line Line) bool
	Flow(line Line) (Flow, error)
	// Effect takes any line, also one of an asm statement.
	Effect(text string, syntax asmparse.Syntax) (*Effect, error)
	// Operand reads the operand of a marker. ok is false if the text is not one operand.
	Operand(text string, syntax asmparse.Syntax) (operand Operand, ok bool, err error)
	// EffectOfLoad returns that of the instruction which LoadAddress writes.
	EffectOfLoad(register string) (*Effect, error)
	// Check looks for damage at a fraction of the cost of a parse.
	Check(line Line) error
	// IsKnown parses a line, and reports whether the processor has its instructions.
	IsKnown(line Line) (bool, error)
	// Symbol returns the symbol that an operand consists of, or "".
	Symbol(operand string, syntax asmparse.Syntax) string
	// PlaceSymbol returns the symbol of a direct memory operand that lies PlaceOffset into it, or "".
	PlaceSymbol(operand string) string
	// IsHelper reports a symbol that gcc types as a function, but that does not behave like one.
	IsHelper(symbol string) bool
	// StandsForInstruction reports a callee that gcc uses in place of an instruction, and the register that holds the
	// address which it writes, or -1.
	StandsForInstruction(callee string) (address int, ok bool)
	// DataSize returns how many bytes a directive gives each of its numbers, or 0.
	DataSize(directive string) int
	// HidesReturns reports a callee that is gcc's way to return or jump, and no function.
	HidesReturns(callee string) bool
	// IsUnoptimisedHookSetUp reports an instruction that only -O0 puts before the call of a hook.
	IsUnoptimisedHookSetUp(e *Effect) bool
	// Name is the processor's, for messages.
	Name() string
}

// PlaceOffset is how far into its function the operand of a marker `at` lies. As a rule it keeps gcc from putting the
// address into a register.
const PlaceOffset = 1

// PlainName takes the quotes off a name that does not need them. gcc 16 quotes every name in Intel syntax.
func PlainName(name string) string {
	if len(name) > 2 && name[0] == '"' {
		inner := name[1 : len(name)-1]
		for first := range asmparse.Names(inner) {
			if first == inner {
				return inner
			}
			break
		}
	}
	return name
}
