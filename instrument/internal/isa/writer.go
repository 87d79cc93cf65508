package isa

import "cwrap/asmparse"

// Writer spells the code that the rewriter adds. Each method returns whole lines. Those without a syntax are for use
// after Trailer, or are the same in all.
type Writer interface {
	// Trailer starts what the rewriter appends to a file.
	Trailer() string
	// BehindCode follows the directive of a function's section, and leads to where added code is in nothing's way.
	BehindCode() string
	// MayHaveFarZeros reports whether .bss may reach further from the code than a 32-bit offset does.
	MayHaveFarZeros() bool
	// Site leads to a Destination's label, unless the target is a StubWriter.
	Site(label string) string
	// Notify calls a function that keeps all registers and flags, from any place in a function.
	Notify(symbol string, hasCFI bool) string
	Jump(target string) string
	Return() string
	Trap() string
	// JumpUnless jumps where the conditional jump of that line would not.
	JumpUnless(line Line, label string) string
	// JumpAlways jumps to the target of that line's jump.
	JumpAlways(line Line) string
	LoadAddress(label, register string, syntax asmparse.Syntax) string
	// KeepAlive makes the linker keep one label's section for as long as it keeps another's.
	KeepAlive(from, kept string) string
	// Mention is an instruction that does nothing, but keeps a label's section for as long as its own is kept.
	Mention(label string) string

	// RecordHalf is the part of a record that passes the slot to the hook at that offset in the table of hooks.
	RecordHalf(slot string, hook int) string
	// RecordCIE is the content of the unwind entry that all records share, or "" if they are not code.
	RecordCIE() string
	// ControlTarget is what control sites of a kind lead to.
	ControlTarget(kind int) (body string, isCode bool)

	// Retarget makes an instruction that takes the address of a hook take that of a label.
	Retarget(text, hook, label string) string
	// Relay is called in place of a hook, and goes on to the lookup if the site in it is on.
	Relay(entry, site, lookup string) string
	// CanDetour reports whether a Detour reaches the callee wherever this jump to it does.
	CanDetour(jump Line, callee string) bool
	Detour(d Detour) string
	Lookup(l Lookup) string

	// These are the bodies of functions for an object that is linked without the runtime.
	EmptyFunction() string
	ReturnText(literal string) string
	ReturnThreadLocal(symbol string) string
}

// Route tells what a site leads to.
type Route uint8

// The routes.
const (
	ToEnter Route = iota
	ToExit
	ToControl
	ToLookup
	ToList // see Sharer
)

// Destination is where a site leads: half of a record, a control target, a lookup or a list.
type Destination struct {
	Label string
	Route Route
}

// Detour is jumped to in place of a function that takes no arguments on the stack. It jumps on, or if its first site is
// on, calls the function between two sites.
type Detour struct {
	Function            string
	EntrySite, ExitSite string // their labels
	Entry, Exit         Destination
	SignsReturn         bool // as the function does that jumps to it
}

// Lookup is code that chooses a record at run time. The first range or case that fits its probe decides.
type Lookup struct {
	Label     string
	Probe     Probe
	Exit      bool    // its records are the halves for exits
	Ranges    []Range // in these, it reports nothing
	Cases     []Case
	Otherwise string // as Case.Record
}

// Probe is the value that a lookup tests.
type Probe struct {
	Operand   Operand // its zero value stands for the function that a hook is passed
	IsAddress bool    // the value is the operand's address, and not its content
}

// Range is the code between two labels.
type Range struct{ From, To string }

// Case leads from a function's address to its record.
type Case struct {
	Symbol  string
	IsLocal bool   // no other file can define the symbol
	Record  string // the label of one half, or "" to report nothing
}

// Sharer is a target on which adjacent hooks share a site.
type Sharer interface {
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
}

// RedZoner is a target on which a function may keep data below the stack pointer.
type RedZoner interface {
	// AroundRedZone returns what goes before and after a site where the red zone is in use.
	AroundRedZone(syntax asmparse.Syntax, tellsUnwinder bool) (before, after string)
}

// StubWriter is a target on which each site has a stub of its own, which names its destination.
type StubWriter interface {
	// SiteStub goes into the section of the site with that label.
	SiteStub(site string, to Destination, isFrameless bool) string
	// Dispatcher returns the function that the stubs of a route call. Its name is "" if there is none.
	Dispatcher(route Route) (name, body string)
}

// Relaxer is a target whose assembler does not lengthen a branch or a jump table that falls short.
type Relaxer interface {
	// Size returns the most bytes that an instruction or directive takes. ok is false if the text does not tell.
	Size(line Line) (bytes int, ok bool)
	// Reach returns the label that an instruction reaches only within so many bytes, forwards or backwards, or "".
	Reach(line Line) (label string, bytes int)
	// Lengthen returns code that does the same at any distance.
	Lengthen(line Line) string
	// TableEntry reads a directive of a jump table that holds a label's distance from a base, which must be below reach.
	TableEntry(line Line) (label, base string, reach int)
	// WidenTable returns the form that a line of a jump table, or of the code that reads one, takes for the widest entries.
	WidenTable(line Line) string
	// TableReaderLength is how many instructions before a table's base read it, barriers aside.
	TableReaderLength() int
}
