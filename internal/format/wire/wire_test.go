package wire_test

import (
	"fmt"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
)

// TestTheRuntimeAgrees has gcc compare each number with the runtime's.
func TestTheRuntimeAgrees(t *testing.T) {
	values := numbers()
	for name, text := range map[string]string{"TRACE_MAGIC": wire.Magic, "CHUNK_MAGIC": wire.ChunkMagic} {
		values[fmt.Sprintf("__builtin_strcmp(%s, %q)", name, text)] = 0
	}
	testenv.RuntimeAgrees(t, "record/trace.h", values)
}

func numbers() map[string]int {
	header := func(field string) string { return "offsetof(struct trace_header, " + field + ")" }
	events := func(field string) string { return "offsetof(struct events_chunk, " + field + ")" }
	catching := func(field string) string { return "HEADER_CATCHING + offsetof(struct catching, " + field + ")" }
	return map[string]int{
		"TRACE_VERSION": wire.Version, "TRACE_BLOCK": wire.BlockSize,

		header("version"): wire.HeaderVersion, header("flags"): wire.HeaderFlags, header("end"): wire.HeaderEnd,
		header("lost"): wire.HeaderLost, header("overwritten"): wire.HeaderOverwritten,
		header("ticks_per_second"): wire.HeaderTickRate, header("start_tick"): wire.HeaderStartTick,
		header("start_realtime"):  wire.HeaderRealtime,
		header("start_monotonic"): wire.HeaderMonotonic, header("processes"): wire.HeaderProcesses, header("lanes"): wire.HeaderLanes,
		header("follower"): wire.HeaderFollower, header("follower_wants"): wire.HeaderWants,
		header("requests"): wire.HeaderRequests, header("served"): wire.HeaderServed, header("consumed"): wire.HeaderReleased,

		header("chunks"): wire.HeaderChunks, fmt.Sprint("sizeof(struct trace_header) <= ", wire.HeaderNamespace): 1, "TRACE_CLOCK_RESET": wire.FlagClockReset,
		"LARGEST_EVENTS_CHUNK": wire.LargestEventsChunk,

		"HEADER_MACHINE": wire.HeaderMachine, header("clock"): wire.HeaderClock, "TRACE_CLOCK_TSC": wire.ClockCounter, "TRACE_CLOCK_MONOTONIC": wire.ClockMonotonic,

		"TRACE_NO_TIMES": wire.FlagNoTime, "TRACE_COUNTS_ONLY": wire.FlagCounts, "TRACE_FLIGHT": wire.FlagFlight,
		"PROCESS_BRANCHING_PLANS": wire.ProcessBranchingPlans, "PROCESS_LIBRARY_CALLS": wire.ProcessLibraryCalls,
		"TRACE_FULL": wire.FlagStopped, "TRACE_FILTERED": wire.FlagFiltered,
		header("follower_locks"): wire.HeaderLocks, "LOCK_FOLLOWER": wire.LockFollower, "LOCK_PROCESSES": wire.LockProcesses,
		"UNKNOWN_NAMESPACE": wire.UnknownNamespace,
		"TRACE_THROWS":      wire.FlagThrows,
		"TRACE_UNCOUNTED":   wire.FlagUncounted, "TRACE_TOO_DEEP": wire.FlagTooDeep, "TRACE_SECCOMP": wire.FlagSeccomp, "TRACE_CLONE": wire.FlagClone,
		"FOLLOWER_MATCHES": wire.WantMatches, "CHUNK_MATCHES": wire.KindMatches,
		"FOLLOWER_LOCKSTEP": wire.WantLockstep, "FOLLOWER_PLANS": wire.WantPlans, "FOLLOWER_BACK_PRESSURE": wire.WantBackPressure,

		events("chunk.kind"): wire.ChunkKind, events("chunk.size"): wire.ChunkSize, events("chunk.process"): wire.ChunkProcess,
		events("chunk.used"): wire.ChunkUsed, "sizeof(struct chunk)": wire.ChunkContent,
		events("lane"): wire.EventsLane, events("sequence"): wire.EventsSequence, events("tick"): wire.EventsTick,
		"sizeof(struct events_chunk)": wire.EventsContent,

		"CHUNK_PROCESS": wire.KindProcess, "CHUNK_MODULE": wire.KindModule, "CHUNK_EVENTS": wire.KindEvents,
		"CHUNK_COUNTS": wire.KindCounts, "CHUNK_END": wire.KindEnd, "CHUNK_PLAN": wire.KindPlan, "CHUNK_WATCHED": wire.KindWatched,

		"RETURN_TAG": wire.ReturnTag, "CALL_TAG": wire.CallTag,
		"OPERATION_SHIFT": wire.OpShift, "OPERATION_MASK": wire.OpMask, "OPERATION_LENGTH_SHIFT": wire.OpLengthShift,
		"RETURN_DELTA_BITS": wire.ReturnDeltaBits, "CALL_DELTA_BITS": wire.CallDeltaBits,
		"32 - CALL_FUNCTION_BITS": wire.CallFuncShift, "LONG_OPERATION": wire.OpLongLength,

		"OP_TIME": wire.OpTime, "OP_CALL": wire.OpCall, "OP_UNWOUND": wire.OpUnwound, "OP_CONTEXT": wire.OpContext,
		"OP_THREAD_NAME": wire.OpThreadName, "OP_THREAD_END": wire.OpThreadEnd, "OP_MESSAGE": wire.OpMessage,
		"OP_VALUES": wire.OpValues, "OP_LIMIT": wire.OpLimit, "OP_FORK": wire.OpFork, "OP_THROWN": wire.OpThrown,

		catching("min_time"): wire.HeaderMinTime, catching("snapshots_asked"): wire.HeaderSnapshotsAsked,
		catching("snapshots_saved"): wire.HeaderSnapshotsSaved, catching("most_snapshots"): wire.HeaderMostSnapshots,
		"TRACE_CATCHES": wire.FlagCatches, "TRACE_PAUSED": wire.FlagPaused, "TRACE_LEVELS_IGNORED": wire.FlagLevelsIgnored,
		"CHUNK_SNAPSHOT": wire.KindSnapshot, "CHUNK_SPARE": wire.KindSpare, "OP_PAUSE": wire.OpPause,
		"OP_SKIPPED": wire.OpSkipped, "TRACE_OPEN": wire.FlagOpen, "TRACE_READS_SKIPPED": wire.FlagReadsSkipped, "PROCESS_MEMBERS": wire.ProcessMembers,

		"MESSAGE_PARAMETERS": int(trace.Params), "MESSAGE_RESULT": int(trace.Result), "MESSAGE_NOTE": int(trace.Note),
		"MESSAGE_LINE": int(trace.Line), "MESSAGE_PLAIN": int(trace.Plain),
	}
}
