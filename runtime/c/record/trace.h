/* Recording. Functions that take a thread run on its slow path; the others need the lock. */
#ifndef CWRAP_TRACE_H
#define CWRAP_TRACE_H

#include <time.h>

#include "base/file.h"
#include "core/event.h"
#include "core/output.h"
#include "record/capture.h"

#define LARGEST_EVENTS_CHUNK (1 << 20)
#define STEADY_CHUNK (256 * 1024)
#define VARINT_ROOM 10
#define EVENT_HEAD_ROOM 80 /* for skipped calls, a time operation and another with no string or list */

struct trace {
    bool timed, uses_counter;
    bool may_wait; /* for the follower: not while it has stopped us to attach */
    uint64_t longest_fast_delta;
    uint64_t min_ticks; /* shorter calls are dropped */
    struct trace_header *header;
    uint32_t process, forked_as;
};
extern HIDDEN struct trace cwrap_trace;

/* A trace of events, and one of counts only. */
extern HIDDEN struct output cwrap_trace_output, cwrap_counts_output;

/* The recorder's state for one thread, which writes one lane of the trace. */
struct lane {
    struct events_chunk *chunk; /* always starts in the same page */
    uint32_t number, sequence, chunk_size;
    uint32_t counted; /* how far the discarded events in the chunk have been counted */
    uint32_t early_name_checks, child_process;
    bool has_chunk, reuses_chunk, is_discarding, needs_context, checks_name, has_written, is_entering_handler;
    uint64_t written;   /* the sizes of its chunks so far */
    uint64_t tick, now; /* of the last event, and of the one at hand */
    struct capture *capture;
    uint32_t stretch;          /* names the events since the last one that must stay */
    uint32_t snapshots_before; /* those asked for when its chunk began */
    bool is_paused;            /* the tracer's, when the thread was last on its slow path */
};

struct recorded_stack {
    uint32_t known_in_process; /* the process in whose trace its open calls are known */
};

_Static_assert(sizeof(struct lane) <= sizeof((struct thread *)0)->record_state, "the recorder's room in a thread");
_Static_assert(sizeof(struct recorded_stack) <= sizeof((struct stack *)0)->output_state, "the recorder's room in a stack");

INLINE struct lane *lane_of(const struct thread *thread) { return (struct lane *)thread->record_state; }
INLINE struct recorded_stack *recorded_stack_of(const struct stack *stack) {
    return (struct recorded_stack *)stack->output_state;
}

INLINE struct catching *catching(void) { return (struct catching *)((char *)cwrap_trace.header + HEADER_CATCHING); }

INLINE uint64_t trace_clock(void) {
    return likely(cwrap_trace.uses_counter) ? read_counter() : cwrap_nanoseconds(CLOCK_MONOTONIC);
}

INLINE char *put_varint(char *to, uint64_t number) {
    for (; number >= 0x80; number >>= 7) *to++ = number | 0x80;
    *to++ = number;
    return to;
}

INLINE char *put_unit(char *to, uint16_t unit) { return put_known(to, (const char *)&unit, sizeof unit); }
INLINE char *put_u32(char *to, uint32_t number) { return put_known(to, (const char *)&number, sizeof number); }

/* An operation's content goes at `start` + 2, and must be shorter than LONG_OPERATION units. */
INLINE char *end_operation(char *start, int operation, char *end) {
    if ((end - start) & 1) *end++ = 0;
    put_unit(start, (size_t)(end - start - 2) / 2 << OPERATION_LENGTH_SHIFT | operation << OPERATION_SHIFT);
    return end;
}

/* trace_encoding.c */
char *cwrap_put_time(char *to, uint64_t delta);
char *cwrap_put_call(char *to, uint64_t delta, const struct call *call, const struct capture *capture);

INLINE char *put_return(char *to, uint64_t delta) {
    return delta >> RETURN_DELTA_BITS ? put_unit(cwrap_put_time(to, delta), RETURN_TAG) : put_unit(to, delta << 1 | RETURN_TAG);
}

/* trace_file.c: the file and its chunks */
/* Returns a negative error number on failure. */
long cwrap_trace_open(void);
long cwrap_trace_descriptor(void);
void cwrap_trace_close(void);
void cwrap_trace_after_fork(void);
bool cwrap_trace_mark(uint32_t flags);
/* Claims a chunk and maps it, from the page of `place` unless that is null.
   Null if the file cannot grow. */
struct chunk *cwrap_new_chunk(size_t size, void *place);
/* Writes the start of a chunk as a chunk of its own, at `offset` unless that is 0. Returns where, or 0. */
uint64_t cwrap_store_copy(const struct chunk *chunk, size_t size, uint64_t offset);
/* Makes readers skip a stored chunk. */
void cwrap_make_spare(uint64_t offset);
struct chunk *cwrap_map_chunk(uint64_t offset, size_t size, void *place);
/* Maps a chunk that the follower has added. Null if the offset is 0, or no chunk of that kind is there. */
struct chunk *cwrap_map_whole_chunk(uint64_t offset, uint32_t kind, size_t *size);
void cwrap_unmap_chunk(struct chunk *chunk, size_t size);
void cwrap_seal_chunk(struct chunk *chunk, uint32_t kind, size_t size, size_t used);
/* Replaces a mapping by private zeros, or makes one if `place` is null. */
void *cwrap_map_zeros(void *place, size_t size);

/* inherited.c */
/* Opens a trace that another process has made. */
long cwrap_join_trace(struct file *file);

/* trace_clock.c */
void cwrap_start_clock(void);
void cwrap_refine_clock(void);
uint64_t cwrap_ticks_in(uint64_t nanoseconds);

/* trace_tables.c: processes and modules */
void cwrap_tables_reset(bool is_fork);
void cwrap_announce_process(void);
void cwrap_trace_announce(struct module *module);

/* trace_matches.c: the functions that patterns with details mean */
void cwrap_load_matches(const struct module *module, uint64_t offset);

/* flight.c: the flight recorder */
void cwrap_flight_reset(void);
/* The size of all its chunks, or 0 if it is off. */
size_t cwrap_flight_chunk_size(void);
bool cwrap_flight_store(const struct lane *lane, uint64_t events);

/* snapshots.c: asks the follower to save the flight recorder */
/* The snapshots so far that the follower has saved or will save. */
uint32_t cwrap_snapshots_granted(void);
/* Keeps all that the flight recorder has until it is saved. Returns the snapshot's number, or 0 if there will be none. */
uint64_t cwrap_reserve_snapshot(void);
void cwrap_note_snapshot(struct thread *thread, uint64_t number, int kind, const char *why);
/* `slow` is the call that has just ended, or null. */
void cwrap_request_snapshot(struct thread *thread, uint64_t number, struct frame *slow, const char *why);

/* trace_lane.c: a thread's chunks */
/* Returns where an event of at most this size goes. The lane's tick may have changed. Null if tracing has stopped. */
char *cwrap_lane_room(struct thread *thread, size_t size);
void cwrap_lane_commit(struct thread *thread, const char *end);
size_t cwrap_lane_longest_string(void);
/* Moves the last events to the end of the file, so that a file that is cut loses the newest and no others. */
void cwrap_lane_finish(struct thread *thread);
/* Writes a first context that also tells where each shown call came from. */
void cwrap_trace_open_calls(struct thread *thread, const struct call_place *places);
void cwrap_count_discarded(struct thread *thread);
/* Writes the head of an operation with so many bytes of content, and returns where they go and, in *end, end. */
char *cwrap_begin_operation(char *to, int operation, size_t size, char **end);

/* trace_events.c */
void cwrap_fill_trace_outputs(void);
void cwrap_trace_message(struct thread *thread, int kind, struct span text, const struct function *stray);
void cwrap_trace_fork(struct thread *thread);
/* For the thread that is about to pause or resume the recording. */
void cwrap_trace_pause(struct thread *thread, bool is_paused);
/* These go around telling the threads of a resume, so that no call that they miss begins after its time. */
void cwrap_trace_begin_resume(void);
void cwrap_trace_end_resume(void);

/* follower.c: a cwrap command that reads the trace as it grows */
/* Lets the follower find this process, whatever pid it has there. */
void cwrap_show_to_follower(void);
/* These stop tracing if the follower is gone. */
bool cwrap_follower_is_there(void);
void cwrap_ask_follower(void);
void cwrap_wait_for_room(void);
/* Whether events are slow enough for one more request. */
bool cwrap_lockstep_is_due(bool spend);

#endif
