// Package layout defines what cwrap puts in a binary. docs/internals/binary-format.md describes it, and
// runtime/c/base/layout.h is its counterpart in C.
package layout

import "cwrap/internal/base/naming"

// Version is the layout version that the note carries.
const Version = 1

// Section and symbol names.
const (
	RecordSection  = "cwrap_records"
	SiteSection    = ".cwrap_sites"
	NoteSection    = ".cwrap_note"
	LTOSection     = ".cwrap_lto" // see internal/format/ltounit
	RecordPrefix   = "cwrap_data_"
	HooksSymbol    = "cwrap_hooks"
	HooksSize      = 64
	DispatchSymbol = "cwrap_dispatch"
)

// An assembler that is given JoinsPartsSymbol may put PartMark and a number after the name of a section of records or
// sites. Whoever gave the symbol takes that off again, so no finished object has such a name.
const (
	JoinsPartsSymbol = ".Lcwrap_joins_parts"
	PartMark         = "~"
)

// Offsets in cwrap_hooks of the pointers that stubs jump through.
const (
	HookEnter   = 0
	HookExit    = 8
	HookControl = 16
	HookMembers = 24
)

// A site is an opcode and a 32-bit offset from its end to a stub.
const (
	SiteSize = 5
	SiteOff  = 0xA9
	SiteOn   = 0xE8
)

// A shared site stands for several entries and exits, its members. Before its opcode is a mark for each entry, or one.
// Its stub is a list: a head that starts with the mark, a site for each member, and a jump to the end of the shared site.
const (
	MemberMark   = 0x2E
	MostMarks    = 5 // as many prefixes as the assembler itself uses for padding
	MostMembers  = 16
	ListHeadSize = 6
	ListJump     = 0xE9
)

// The size of a record and the offsets of its parts.
const (
	RecordSize  = 32
	RecordEnter = 0
	RecordExit  = 12
	RecordNames = 24
	RecordFile  = 28
)

// FlagLocal, in the first byte of a record's names, says that no other module has the same function.
const FlagLocal = 1

// FlagWeak says that other files call the function by its symbol, though its record is local.
const FlagWeak = 2

// FlagLine says that the function's line follows its short name, in decimal.
const FlagLine = 4

// FlagHeader says that the function is static and in a header, so that other files may have copies of it.
// The header's checksum follows the short name and any line, in decimal.
const FlagHeader = 8

// FlagPacked says that the symbol is a stand-in. The offset of a base and a code follow the other strings, and spell
// the real names: see internal/format/packedname.
const FlagPacked = 16

// LibraryFile stands for the source file of a library function.
const LibraryFile = naming.LibraryFile

// UnknownName names the record of calls whose function no lookup stub could find.
const UnknownName = "(unknown)"

// PreludeName is the source file that debug information gives for the inline hooks.
const PreludeName = "<cwrap>"

// Control is the kind of a control site.
type Control uint8

// The kinds of control site.
const (
	ControlResume Control = iota + 1
	ControlLanding
	ControlJump
	ControlSuspend
	ControlWake
	ControlLeave
	ControlSyscall
	ControlPrctl
	ControlClone
	ControlConfine
	ControlCatch
)

// CalleeMark and a function's name follow the stub of a control site that stands beside a call.
const CalleeMark = "callee:"

// The kinds of entry in the site table.
const (
	EntryPadding = iota
	EntryHost
	EntryMore
	EntryRecord
	EntryLibrary
)

// The owner and type of the ELF note.
const (
	NoteOwner = "cwrap"
	NoteType  = 1
)

// The 32-bit fields of the note, by index. All but the first are offsets from the field itself.
const (
	NoteVersion = iota
	NoteSitesStart
	NoteSitesEnd
	NoteRecordsStart
	NoteRecordsEnd
	NoteHooks
	NoteModule
	NoteControl
	NoteFields
)
