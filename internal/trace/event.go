package trace

import "time"

// Kind says what an Event is.
type Kind uint8

// On each stack, every Enter gets its Exit, whatever happened to the program or the file.
const (
	Enter   Kind = iota
	Exit         // of the innermost open call
	Message      // from a macro in the innermost open call; has a Detail
	Values       // captured arguments or a result of the innermost open call; has a Detail
	Gap          // events of this thread are missing here
)

// Flags qualify an event.
type Flags uint8

// With NoStart or NoEnd, a duration is a lower bound. An Exit with NoEnd has the time at which the call was last
// known to be open, which may be before that of other stacks' earlier events.
const (
	NoStart Flags = 1 << iota // on both events: the call was open already, as after a fork or a gap
	NoEnd                     // on Exit: the call was still open when the trace lost sight of it
	Unwound                   // on Exit: left without reaching its end, as by longjmp
	Thrown                    // on Exit: left by a C++ exception, which Trace.Exception names
	Paused                    // on a Gap: the program had paused the recording
)

// Event is one thing that happened. It may be copied and kept, Detail included.
type Event struct {
	Time     time.Duration // since the recording began
	Duration time.Duration // of the call, on Exit
	Number   uint64        // on Enter: this is the function's nth call in its process; 0 if unknown
	Detail   *Detail       // nil for most calls
	Func     uint32        // index in Trace.Functions; 0 for an event outside any call
	Stack    uint32        // index in Trace.Stacks
	Thread   uint32        // index in Trace.Threads
	Depth    uint32        // open calls around it: 0 for a root's Enter and Exit, 1 for its messages
	Kind     Kind
	Flags    Flags

	exception uint16
}

// GapText says why a Gap's events are missing.
func (e *Event) GapText() string {
	if e.Flags&Paused != 0 {
		return "the recording is paused here"
	}
	return "events are missing here"
}

// MessageKind tells which macro wrote a message.
type MessageKind uint8

// The kinds of message, with the values that the file stores.
const (
	Params MessageKind = iota + 1
	Result
	Note
	Line
	Plain
)

// Detail holds what only few events have.
type Detail struct {
	Text          string      // Message: its text, not escaped. Values: the captured bytes.
	Message       MessageKind // Message
	IsCaptured    bool        // Message: it was made from a Values event
	PlanEntry     uint64      // Values
	Site          uint64      // Enter: the site's address, or 0
	ReturnAddress uint64      // Enter: the caller's return address, or 0
}
