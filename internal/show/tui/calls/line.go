// Package calls reads a folded tree of calls from a packed trace, a page at a time.
//
// No tree is kept. The lines that a set of folds leaves visible are found again whenever they are wanted, by reading one
// part of the trace. A folded call that spans many parts is passed over by a search in their checkpoints.
package calls

import (
	"cmp"
	"math"
	"time"

	"cwrap/internal/trace"
)

// Position is the place of an event: the segment at which its part starts, and its number in that part, from 1.
type Position struct{ Part, Event int }

// Start and End lie outside all events.
var (
	Start = Position{}
	End   = Position{Part: math.MaxInt}
)

// Compare orders positions.
func (p Position) Compare(other Position) int {
	return cmp.Or(cmp.Compare(p.Part, other.Part), cmp.Compare(p.Event, other.Event))
}

// ID tells a call from all others, whether it is met as an event or in a checkpoint.
type ID struct {
	Time               time.Duration
	Number             uint64
	Func, Stack, Depth uint32
}

func idOf(enter *trace.Event) ID {
	return ID{Time: enter.Time, Number: enter.Number, Func: enter.Func, Stack: enter.Stack, Depth: enter.Depth}
}

// Kind says what a Line shows.
type Kind uint8

// The kinds of line.
const (
	Call Kind = iota
	Message
	Alert // cwrap's own words, where events are missing
)

// Line is a call or a message. Its texts are not escaped.
type Line struct {
	ID     // of a message: only Time and Stack
	At     Position
	Parent ID  // the shown call around it, if Level is not 0
	Level  int // the number of shown calls around it
	Kind   Kind
	Fold   Fold // as it was when the line was read

	Flags     trace.Flags
	HasInside bool
	HasResult bool
	Thread    uint32
	Duration  time.Duration

	Text                     string // a call's arguments, or a message
	Notes, Result, Exception string

	isOpen bool // its end is in a later part
	isHeld bool // and nothing inside it has been met
}

// Fold says how much of a call's inside is visible.
type Fold uint8

// The folds. Without one, a call is open only if it is outermost, or inside one that has AllOpen.
const (
	Closed Fold = iota + 1
	Open
	AllOpen
)

// Folds holds what the user has chosen.
type Folds map[ID]Fold

// Of returns the fold of a call, given that of the shown call around it, which is 0 if there is none.
func (f Folds) Of(call ID, outer Fold) Fold {
	if fold := f[call]; fold != 0 {
		return fold
	}
	switch outer {
	case 0:
		return Open
	case AllOpen:
		return AllOpen
	}
	return Closed
}
