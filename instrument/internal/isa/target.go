package isa

import "cwrap/asmparse"

// Target reads and writes the assembly of one processor. It may keep a cache, so each rewrite has its own.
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
	IsJump          Trait = iota
	MayLeave              // it may be a return or a jump
	IsPadding             // it does nothing
	IsLandingMark         // it must stay first where an indirect branch arrives
	IsCallPrefix          // it belongs to the call on the next line
	ReadsFlags            // the condition flags
	SetsFlags             // all of them
	UsesTLS               // it is part of a sequence that finds thread-local data
	MayBePreempted        // its symbol is reached so that another module can replace it
	MayLoadAddress        // it may put the address of a symbol of this file into a register or onto the stack
	LoadsOwnAddress       // and in a way that gcc uses for no function of another file
	IsOtherMode           // it is for another mode of the processor; also a directive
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

// Probe is the value that a lookup stub tests.
type Probe struct {
	Operand   Operand // its zero value stands for the function that a hook is passed
	IsAddress bool    // the value is the operand's address, and not its content
}

// Writer spells the code that the rewriter adds. Each method returns whole lines. Those without a syntax are for use
// after Trailer, or are the same in all.
type Writer interface {
	// Trailer starts what the rewriter appends to a file.
	Trailer() string
	Site(stub string) string
	// AroundRedZone returns what goes before and after a site where the red zone is in use.
	AroundRedZone(syntax asmparse.Syntax, tellsUnwinder bool) (before, after string)
	Call(symbol string) string
	Jump(target string) string
	Return() string
	Trap() string
	// JumpUnless jumps where the conditional jump of that line would not.
	JumpUnless(line Line, label string) string
	LoadAddress(label, register string, syntax asmparse.Syntax) string
	// KeepAlive makes the linker keep one label's section for as long as it keeps another's.
	KeepAlive(from, kept string) string
	// Mention is an instruction that does nothing, but keeps a label's section for as long as its own is kept.
	Mention(label string) string

	// RecordStub is half of a record's code: it passes the slot to the hook at that offset in the table of hooks.
	RecordStub(slot string, hook int) string
	// RecordCIE is the content of the unwind entry that all records share.
	RecordCIE() string
	ControlStub(kind int) string

	// MostMembers is how many hooks can share a site.
	MostMembers() int
	// MemberMark stands for an entry among them, and becomes part of the site's instruction.
	MemberMark() string
	// MemberList is a shared site's stub. It jumps to dispatch, and has a site for each stub, then a jump to after.
	MemberList(dispatch string, stubs []string, after string) string
	// ListCIE is the content of the unwind entry that all lists share.
	ListCIE() string
	// Dispatch is the body of the function that lists jump to.
	Dispatch() string

	// Retarget makes an instruction that takes the address of a hook take that of a label.
	Retarget(text, hook, label string) string
	// Relay is called in place of a hook, and goes on to the stub if the site at its end is on.
	Relay(entry, site, stub string) string
	// Detour is jumped to in place of a function that takes no arguments on the stack. It jumps on, or if its first site is
	// on, calls the function between two sites. Each site has a label and a stub.
	Detour(function, entry, entryStub, exit, exitStub string) string
	JumpIfEqual(probe Probe, symbol, target string) string
	JumpIfWithin(probe Probe, from, to, target string) string

	// These are the bodies of functions for an object that is linked without the runtime.
	EmptyFunction() string
	ReturnText(literal string) string
	ReturnThreadLocal(symbol string) string
}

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
