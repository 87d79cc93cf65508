// Package wire holds the numbers of the trace format, as docs/internals/trace-format.md describes it.
// A test holds them together with runtime/c/base/trace_format.h.
package wire

// The file as a whole.
const (
	Magic      = "CWRAPTRC"
	Version    = 1
	BlockSize  = 4096 // the header's size; chunks start and end at its multiples
	ChunkMagic = "CWCK"

	LargestEventsChunk = 1 << 20
)

// Offsets in the file's header.
const (
	HeaderVersion     = 8
	HeaderFlags       = 12
	HeaderEnd         = 16
	HeaderLost        = 24
	HeaderOverwritten = 32
	HeaderTickRate    = 40
	HeaderStartTick   = 48
	HeaderMonotonic   = 56
	HeaderRealtime    = 64
	HeaderClock       = 72
	HeaderProcesses   = 76
	HeaderLanes       = 80
	HeaderFollower    = 84
	HeaderWants       = 88
	HeaderRequests    = 92
	HeaderServed      = 96
	HeaderLocks       = 100
	HeaderReleased    = 104
	HeaderChunks      = 120
	HeaderNamespace   = 128 // the runtime never writes or reads it
	HeaderWaits       = 136 // nor this

	HeaderMinTime        = 152
	HeaderSnapshotsAsked = 160
	HeaderSnapshotsSaved = 168
	HeaderMostSnapshots  = 172
	HeaderMachine        = 176 // as in an ELF header, but 0 for x86-64

	HeaderSize = 256 // no field lies beyond
)

// The header's flags.
const (
	FlagNoTime   = 1
	FlagCounts   = 2
	FlagFlight   = 4
	FlagStopped  = 8
	FlagFiltered = 16

	FlagOpen       = 32 // the runtime never writes it
	FlagClockReset = 64
	FlagThrows     = 4096
	FlagWaitsLost  = 8192 // the runtime never writes or reads it

	FlagSnapshot      = 32768 // nor this
	FlagCatches       = 65536 // the first writer knows of snapshots, pauses and --min-time
	FlagPaused        = 131072
	FlagLevelsIgnored = 262144
	FlagReadsSkipped  = 524288 // the cwrap that made the file knows OpSkipped

	// These say why a process stopped recording while it ran on.
	FlagUncounted = 128
	FlagTooDeep   = 256
	FlagSeccomp   = 512
	FlagClone     = 1024
)

// The clocks of a trace.
const (
	ClockCounter   = 1
	ClockMonotonic = 2
)

// What the header says of waits.
const (
	WaitsNoted     = 1
	WaitsOff       = 2
	WaitsRefused   = 3 // by perf_event_open
	WaitsNoMemory  = 4
	WaitsForbidden = 5 // by a seccomp filter that kills
)

// What a follower can want.
const (
	WantLockstep     = 1
	WantPlans        = 2
	WantBackPressure = 4
	WantMatches      = 128
)

// Bytes of the file that are locked.
const (
	LockWriters   = 0 // shared by them all
	LockFollower  = 2
	LockHeirs     = 4  // all who have inherited the file from cwrap; the runtime does not take it
	LockProcesses = 16 // plus the number of a process
)

// UnknownNamespace is the pid namespace that a process without /proc records.
const UnknownNamespace = 1

// The flags of a process, which tell a follower what to plan.
const (
	ProcessBranchingPlans = 1
	ProcessLibraryCalls   = 2
	ProcessMembers        = 4
)

// Offsets in a chunk.
const (
	ChunkKind    = 4
	ChunkSize    = 8
	ChunkProcess = 12
	ChunkUsed    = 16
	ChunkContent = 24

	EventsLane     = 24
	EventsSequence = 28
	EventsTick     = 32
	EventsContent  = 40
)

// Kinds of chunk.
const (
	KindProcess   = 1
	KindModule    = 2
	KindEvents    = 3
	KindCounts    = 4
	KindEnd       = 5
	KindPlan      = 6
	KindWatched   = 7
	KindGaps      = 8  // the runtime never writes or reads it
	KindLocation  = 9  // nor this
	KindWaits     = 10 // nor this
	KindSnapshot  = 12
	KindSpare     = 13
	KindOpenCalls = 14 // from cwrap attach to the process; readers have no use for it
	KindMatches   = 15
)

// The three forms of an event.
const (
	ReturnTag       = 1
	ReturnDeltaBits = 15
	CallTag         = 2
	CallDeltaBits   = 12
	CallFuncShift   = 2 + CallDeltaBits
	OpShift         = 2
	OpMask          = 63
	OpLengthShift   = 8
	OpLongLength    = 255
)

// Operations.
const (
	OpTime       = 1
	OpCall       = 2
	OpUnwound    = 3
	OpContext    = 4
	OpThreadName = 5
	OpThreadEnd  = 6
	OpMessage    = 7
	OpValues     = 8
	OpLimit      = 9
	OpFork       = 10
	OpThrown     = 11
	OpPause      = 12
	OpSkipped    = 13
)
