// Package trace reads the files that the runtime records, stored or while they grow.
//
// A file is a header and then chunks. Those that hold events form lanes: a lane is the sequence of chunks that one
// thread at a time writes. A Reader first indexes the chunks (index.go, tables.go), then decodes each lane (lane.go,
// decode.go), follows the open calls (stack.go, context.go), merges the lanes by time and hands out batches of
// events. Its memory depends on the number of functions, threads and open calls, not on the number of calls.
//
// A packed trace holds those events in segments that can be read alone. See packer.go, unpacker.go and seek.go.
package trace

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"cwrap/internal/base/naming"
	"cwrap/internal/binary/cpu"
	"cwrap/internal/format/layout"
)

// Trace is what a file holds besides events. Its tables only grow, and reading the same stored file
// again gives the same indexes.
type Trace struct {
	Header
	Functions []Function // complete once a stored file is open; entry 0 is a placeholder
	Processes []*Process // complete once a stored file is open
	Threads   []*Thread  // those met so far, in order of their first event
	Stacks    []*Stack   // those met so far
	Counts    []uint64   // with CountsOnly: calls by function, over all processes; as long as Functions
	End       *End       // nil if the file does not say how the program ended
	Gaps      []BuildGap // what the build left untraced
	GapsKnown bool       // the file says so, even if there are none
	Snapshot  *Snapshot  // nil unless the file is one
	Waits     *Waits     // when threads were off their processors; of use only while the file is open
	Damage    []Damage   // the first few places that could not be read
	Damaged   int        // the number of such places

	names            *naming.Set
	exceptions       []string          // their types; entry 0 is unknown
	exceptionIndexes map[string]uint16 // by mangled type
}

// Header describes a recording as a whole.
type Header struct {
	NoTime      bool      // order alone was recorded: times and durations mean nothing
	CountsOnly  bool      // there are Counts and no events
	Flight      bool      // only the newest events were kept
	Stopped     bool      // recording stopped because the file could not grow
	Filtered    bool      // filters were applied while recording
	Unfinished  bool      // the command that made the file has not closed it, or could not write to it
	Growing     bool      // a process was still recording when the file was opened
	ClockReset  bool      // the clock went back, so later times are wrong
	HasThrows   bool      // it marks the calls that exceptions leave
	EndedEarly  []string  // why processes stopped recording while they ran on
	Lost        uint64    // events lost because the file could not grow
	Overwritten uint64    // events that the flight recorder overwrote
	Started     time.Time // by the wall clock

	Processor *cpu.Processor // the writer's. One that is not known here counts as x86-64, as 0 does.

	Catching

	homeNamespace uint32
}

// Function is a traced function. Processes that have the same symbol from the same file share one, and so do the
// copies of a header's static function.
// Its strings come from the file: escape them before they reach a terminal.
type Function struct {
	Symbol  string
	Name    string // the short name
	File    string
	Line    int  // of a lambda, or 0
	Limited bool // a call limit hid later calls; known once those events have been read
}

// InLibrary reports a function that is traced where it is called, by --libcalls.
func (f *Function) InLibrary() bool { return f.File == layout.LibraryFile }

// Process is one program image: an exec starts a new one with the same PID.
type Process struct {
	Index       int // in Trace.Processes
	PID         int
	ParentPID   int
	Namespace   uint32   // that of its pid
	DistinctPID int      // for formats that know no namespaces: PID, unless that is taken
	ForkedFrom  *Process // nil for the first process, and after an exec
	Args        []string
	Flags       uint64    // such as wire.ProcessLibraryCalls
	Modules     []*Module // those it loaded itself; a forked process also has its parent's

	number uint32 // in the file
}

// Module is an executable or shared library, as loaded in one process.
type Module struct {
	Process      *Process
	Path         string
	RecordedPath string // what the file says, if Path is good only while it is followed
	BuildID      []byte
	Bias         uint64
	Low, High    uint64   // the addresses it occupies
	Functions    []uint32 // those it lists, as indexes in Trace.Functions
	FirstID      uint64   // the process's own id for the first of them
	Plan         []byte   // the content of its plan chunk, or nil

	chunk     int64
	matchesAt int64  // where its process looks for the offset of its matches, or 0
	process   uint32 // by its number in the file
}

// ModuleAt returns the module that holds an address, or nil. Where one was loaded in the place of
// another, the address alone cannot tell which is meant, and the answer is nil too.
func (p *Process) ModuleAt(address uint64) *Module {
	var found *Module
	for ; p != nil; p = p.ForkedFrom {
		for _, m := range p.Modules {
			if address < m.Low || address >= m.High {
				continue
			}
			if found != nil && (found.Path != m.Path || found.Bias != m.Bias) {
				return nil
			}
			found = cmp.Or(found, m)
		}
	}
	return found
}

// Thread is a thread of one process. Users know Threads[0] as T1.
type Thread struct {
	Process *Process
	TID     int
	Name    string // the latest read so far
}

// Stack is a thread's own stack or a fiber's. Each has its own tree of calls.
type Stack struct {
	Process *Process
	Thread  uint32 // the first thread that ran on it
	Fiber   int    // its C id: 0 for a thread's own stack
}

// End tells how the recorded program ended.
type End struct {
	PID    int
	Status int
	Signal int // the signal that killed it, or 0
}

// Program returns the process that an End is about, or nil: the last with its pid, since an exec keeps that.
func (t *Trace) Program(end *End) *Process {
	for _, p := range slices.Backward(t.Processes) {
		if end != nil && p.PID == end.PID && p.mayBeIn(t.homeNamespace) {
			return p
		}
	}
	return nil
}

// Modules returns the modules of all processes, in a slice of the caller's own.
func (t *Trace) Modules() (modules []*Module) {
	for _, process := range t.Processes {
		modules = append(modules, process.Modules...)
	}
	return modules
}

// Damage is a place in the file that could not be read.
type Damage struct {
	Offset int64
	Reason string
}

func (d Damage) String() string { return fmt.Sprintf("at offset %d: %s", d.Offset, d.Reason) }

const maxDamageKept = 5

func (t *Trace) damage(offset int64, reason string) {
	d := Damage{offset, reason}
	if slices.Contains(t.Damage, d) {
		return
	}
	t.Damaged++
	if len(t.Damage) < maxDamageKept {
		t.Damage = append(t.Damage, d)
	}
}
