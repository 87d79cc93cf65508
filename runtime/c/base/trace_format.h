/* The trace file, as docs/internals/trace-format.md describes it. */
#ifndef CWRAP_TRACE_FORMAT_H
#define CWRAP_TRACE_FORMAT_H

#define TRACE_MAGIC "CWRAPTRC"
#define TRACE_VERSION 1
#define TRACE_BLOCK 4096

#define TRACE_NO_TIMES 1
#define TRACE_COUNTS_ONLY 2
#define TRACE_FLIGHT 4
#define TRACE_FULL 8
#define TRACE_FILTERED 16
#define TRACE_OPEN 32 /* the follower's */
#define TRACE_CLOCK_RESET 64
#define TRACE_UNCOUNTED 128
#define TRACE_TOO_DEEP 256
#define TRACE_SECCOMP 512
#define TRACE_CLONE 1024
#define TRACE_SLOW 2048 /* some process has told the user so; readers ignore it */
#define TRACE_THROWS 4096
#define TRACE_CATCHES 65536 /* its writer knows of snapshots, pauses and --min-time; 8192 and 32768 are the follower's */
#define TRACE_PAUSED 131072
#define TRACE_LEVELS_IGNORED 262144
#define TRACE_READS_SKIPPED 524288 /* the follower's */

#define TRACE_CLOCK_TSC 1
#define TRACE_CLOCK_MONOTONIC 2

#define FOLLOWER_LOCKSTEP 1
#define FOLLOWER_PLANS 2
#define FOLLOWER_BACK_PRESSURE 4
#define FOLLOWER_MATCHES 128

/* Bytes of the file that are locked. */
#define LOCK_FOLLOWER 2
#define LOCK_PROCESSES 16

#define UNKNOWN_NAMESPACE 1

#define PROCESS_BRANCHING_PLANS 1
#define PROCESS_LIBRARY_CALLS 2
#define PROCESS_MEMBERS 4

#define CHUNK_MAGIC "CWCK"
#define CHUNK_USED 16
#define CHUNK_PROCESS 1
#define CHUNK_MODULE 2
#define CHUNK_EVENTS 3
#define CHUNK_COUNTS 4
#define CHUNK_END 5
#define CHUNK_PLAN 6
#define CHUNK_WATCHED 7
#define CHUNK_SNAPSHOT 12
#define CHUNK_SPARE 13
#define CHUNK_OPEN_CALLS 14
#define CHUNK_MATCHES 15

/* An event's lowest bits say which of three forms it has: a return, a call, or with neither tag an operation. */
#define RETURN_TAG 1
#define RETURN_DELTA_BITS 15
#define CALL_TAG 2
#define CALL_DELTA_BITS 12
#define CALL_FUNCTION_BITS 18
#define OPERATION_SHIFT 2
#define OPERATION_MASK 63
#define OPERATION_LENGTH_SHIFT 8
#define LONG_OPERATION 255

#define OP_TIME 1
#define OP_CALL 2
#define OP_UNWOUND 3
#define OP_CONTEXT 4
#define OP_THREAD_NAME 5
#define OP_THREAD_END 6
#define OP_MESSAGE 7
#define OP_VALUES 8
#define OP_LIMIT 9
#define OP_FORK 10
#define OP_THROWN 11
#define OP_PAUSE 12
#define OP_SKIPPED 13

#define MESSAGE_PARAMETERS 1
#define MESSAGE_RESULT 2
#define MESSAGE_NOTE 3
#define MESSAGE_LINE 4
#define MESSAGE_PLAIN 5

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>

struct trace_header {
    char magic[8];
    uint32_t version;
    uint32_t flags;
    uint64_t end;
    uint64_t lost;
    uint64_t overwritten;
    uint64_t ticks_per_second;
    uint64_t start_tick;
    uint64_t start_monotonic;
    uint64_t start_realtime;
    uint32_t clock;
    uint32_t processes;
    uint32_t lanes;
    uint32_t follower;
    uint32_t follower_wants;
    uint32_t requests;
    uint32_t served;
    uint32_t follower_locks;
    uint64_t consumed;
    uint64_t rate_error;
    uint64_t chunks;
};

/* The header's fields for --min-time and snapshots, which follow those that only the follower uses. */
#define HEADER_CATCHING 152
struct catching {
    uint64_t min_time; /* in ns */
    uint64_t snapshots_asked;
    uint32_t snapshots_saved, most_snapshots;
};

#define HEADER_MACHINE 176 /* 32 bits: the ELF machine of its writers, or 0 for x86-64 */

struct chunk {
    char magic[4];
    uint32_t kind;
    uint32_t size;
    uint32_t process;
    uint32_t used;
    uint32_t writers_own;
};

struct events_chunk {
    struct chunk chunk;
    uint32_t lane;
    uint32_t sequence;
    uint64_t tick;
};

struct counts_chunk {
    struct chunk chunk;
    uint32_t first_function;
    uint32_t count;
    uint64_t calls[];
};

struct call_place {
    uint64_t site, caller;
};

struct open_call {
    uint64_t record, pc, sp;
    struct call_place place;
};

struct open_thread {
    uint32_t tid, count;
    uint64_t is_on_fiber;
    char name[16], note[80];
    struct open_call calls[];
};

_Static_assert(offsetof(struct trace_header, consumed) == 104, "the header's layout");
_Static_assert(offsetof(struct chunk, used) == CHUNK_USED && sizeof(struct chunk) == 24, "a chunk's layout");
#endif

#endif
