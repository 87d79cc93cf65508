/* Each thread's state, and the two paths on which it changes.

   The fast path takes no lock and makes no system call. An event becomes real by one store, of the thread's
   `word`: the bytes of output used, and the depth of its stack of open calls. That store ends a restartable
   sequence (rseq), so a signal handler, which may be traced too, sees all of an event or none of it.

   The slow path blocks signals. It handles everything else, and all events where there is no rseq. */
#ifndef CWRAP_THREAD_H
#define CWRAP_THREAD_H

#include "arch/machine.h"

#define THREAD_GENERATION 0
#define THREAD_LIMIT 4
#define THREAD_WORD 8
#define THREAD_FRAMES 16
#define THREAD_RSEQ 24
#define THREAD_DEPTH 32
#define THREAD_DEEPEST 36
#define THREAD_OUTPUT 40
#define THREAD_POINTER 48
#define THREAD_NEXT_PC 56

#define FRAME_SP 0
#define FRAME_PC 8
#define FRAME_TICK 16
#define FRAME_FUNCTION 24
#define FRAME_STATE 28
#define FRAME_SHIFT 5
#define FRAME_SIZE (1 << FRAME_SHIFT)

/* A frame's state: these flags, and above them its depth among shown calls. */
#define IS_SHOWN 1
#define IS_QUIET 2 /* shown, but entered while the log was quiet */
#define IN_UNDER 4
#define IN_PRUNE 8
#define IN_HANDLER 16
#define THROWN_UNIT 32 /* three bits: one more than the place of the exception that is leaving it, or 0 */
#define MOST_EXCEPTIONS 7
#define THROWN_BITS (MOST_EXCEPTIONS * THROWN_UNIT)
#define DEPTH_SHIFT 8
#define DEEPEST ((1 << 24) - 2)

/* A stack pointer within this of the innermost call's is taken to be on the same stack. */
#define NEAR 65536
#define THREAD_IDS (1 << 22) /* the kernel's PID_MAX_LIMIT */

#ifndef __ASSEMBLER__
#include "arch/cpu.h"
#include "base/text.h"

#define CLOSED UINT32_MAX    /* a generation that never is the live one */
#define PENDING (1ull << 63) /* in the word: the innermost shown call's curt line is not written yet */
#define WORD_DEPTH(word) ((uint32_t)((word) >> 32) & INT32_MAX)
#define THREAD_NAME_ROOM 16

/* Room for an output's own state, whose type only that output knows. It lies in place, so that a fast path needs no pointer. */
#define OUTPUT_STATE(name, size) uint64_t name[(size) / sizeof(uint64_t)]

struct frame {
    uint64_t sp, pc; /* at its entry site */
    union {
        uint64_t tick;   /* trace: while the frame is innermost, the time of the thread's last event */
        uint64_t number; /* log: the call's number */
    };
    union {
        struct {
            uint32_t function, state;
        };
        uint64_t function_and_state;
    };
    struct entry_registers on_entry;
};

/* How a recorded call of a MEASURED function began. A stack's openings follow its frames, which stay small that way. */
struct opening {
    uint64_t tick; /* 0 if its entry was not recorded */
    uint64_t number;
    uint64_t tick_before;           /* of the lane's event before it */
    uint32_t used_before, stretch;  /* where its entry is in the lane */
    struct entry_registers padding; /* to the size of a frame */
};
_Static_assert(sizeof(struct opening) == sizeof(struct frame), "one index finds both");

struct exception {
    uint64_t address;
    char *type;     /* mangled, or null */
    uint32_t calls; /* the open ones that it is leaving; 0 if this place is free */
};

/* The open calls on one machine stack: a thread's own, or a fiber's. frames[0] stands for no call. */
struct stack {
    struct frame *frames;
    uint32_t capacity, depth; /* depth is up to date only while it is parked */
    uint32_t serial;
    int label; /* the number after C */
    uint64_t parked_at;
    uint64_t context; /* the ucontext_t that it was parked in, or 0. Fibers that take turns on one stack differ only in this. */
    struct stack *next_parked;
    struct exception *exceptions; /* MOST_EXCEPTIONS places, or null */
    bool is_home, is_parked, is_announced, is_manual;
    OUTPUT_STATE(output_state, 16); /* one is enough: a stack lasts for one run of tracing */
};

/* The kernel's struct rseq. */
struct rseq_area {
    int32_t first_cpu, cpu; /* negative unless it is registered */
    uint64_t sequence, rest[2];
} __attribute__((aligned(32)));

struct thread {
    uint32_t generation; /* the fast path is open while this is cwrap_live's */
    uint32_t limit;      /* for the bytes used; 0 if events must take the slow path */
    uint64_t *word;
    struct frame *frames;
    uint64_t *rseq;
    uint32_t depth;        /* a copy of the word's, which a forked child cannot trust: it is in the shared file */
    uint32_t deepest;      /* below which there is room for another frame */
    char *output;          /* where `used` counts from */
    char *pointer;         /* its thread pointer; null until the thread claims a state that was made for it */
    uint64_t next_pc;      /* of a site directly after that of the last event, if a recording hook has handled that; or 0 */
    uint32_t slow_entries; /* counts the times that the slow path has begun */
    int cor_id, *cor_id_address;

    /* The slow path. What it uses most lies in the first 128 bytes, which shorter instructions reach. */
    struct stack *stack, *home;
    uint64_t sp;                          /* of the event at hand */
    uint64_t suspended_at;                /* the stack pointer at an announced switch that has not arrived yet, or 0 */
    uint32_t run, forks, seen_generation; /* the process's, when the thread last caught up with them */
    int tid;
    bool is_on_slow_path, has_rseq, follows_cor_id;
    bool is_pending; /* the word's PENDING, unpacked */
    bool has_ended;
    bool is_proxied;  /* another thread acts for it just now, and has given it its name */
    bool lends_state; /* to a child that shares its memory, while it waits for that child itself */
    char name[THREAD_NAME_ROOM];

    struct thread *next;
    uint32_t libc_id; /* its place in cwrap_threads_by_id */
    uint32_t serial;
    uint32_t endings; /* the rounds of key destructors that it has been through */
    uint64_t events_without_rseq;
    uint64_t own_word; /* the word, unless an output keeps that in its file */
    uint64_t mask;     /* the program's blocked signals, the last time */

    uint32_t suspended_depth;
    uint64_t suspended_in;            /* the ucontext_t that the announced switch saves to, or 0 */
    uint64_t resuming;                /* the one that it goes to, where its arrival will not tell */
    uintptr_t stack_start, stack_end; /* of its own machine stack; measured when first needed */

    /* Both last as long as the thread, which may be logged in one run and recorded in another. */
    OUTPUT_STATE(log_state, 160);
    OUTPUT_STATE(record_state, 96);

    struct text scratch[8]; /* for cwrap_log_dump_hex */
    uint32_t scratches;

    struct vector_state vectors;
    struct rseq_area own_rseq;
};

_Static_assert(offsetof(struct thread, generation) == THREAD_GENERATION && offsetof(struct thread, limit) == THREAD_LIMIT &&
                   offsetof(struct thread, word) == THREAD_WORD && offsetof(struct thread, frames) == THREAD_FRAMES &&
                   offsetof(struct thread, rseq) == THREAD_RSEQ && offsetof(struct thread, depth) == THREAD_DEPTH &&
                   offsetof(struct thread, deepest) == THREAD_DEEPEST && offsetof(struct thread, output) == THREAD_OUTPUT &&
                   offsetof(struct thread, pointer) == THREAD_POINTER && offsetof(struct thread, next_pc) == THREAD_NEXT_PC,
               "the hooks' view of a thread");
_Static_assert(offsetof(struct frame, sp) == FRAME_SP && offsetof(struct frame, pc) == FRAME_PC &&
                   offsetof(struct frame, tick) == FRAME_TICK && offsetof(struct frame, function) == FRAME_FUNCTION &&
                   offsetof(struct frame, state) == FRAME_STATE &&
                   sizeof(struct frame) == FRAME_SIZE + sizeof(struct entry_registers),
               "the hooks' view of a frame");

/* An executable has the pointer to a thread's state at this offset from the thread pointer. In a library it is 0, and the
   pointers are in a table: thread-local data there either takes room that other libraries need, or is reached through malloc. */
extern HIDDEN long cwrap_tls_offset;
extern HIDDEN struct thread **cwrap_threads_by_id;
extern HIDDEN struct thread *cwrap_threads;

/* The states of a parent's threads stay in a forked child's list, but are left alone: one may be the forking thread's. */
#define EACH_THREAD(each) \
    for (struct thread *each = cwrap_threads; each; each = each->next) \
        if (each->forks == cwrap_tracer.forks)

INLINE struct thread *current_thread(void) {
    struct thread *thread = NULL;
    if (likely(cwrap_tls_offset)) return thread_local_at(cwrap_tls_offset);
    if (cwrap_threads_by_id) thread = cwrap_threads_by_id[libc_thread_id() % THREAD_IDS];
    return thread && thread->pointer == thread_pointer() ? thread : NULL;
}

INLINE struct frame *top_of(const struct thread *thread) { return &thread->frames[thread->depth]; }
INLINE struct opening *opening_of(const struct thread *thread, struct frame *frame) {
    return (struct opening *)(frame + thread->stack->capacity);
}
INLINE uint32_t shown_depth(const struct frame *frame) { return frame->state >> DEPTH_SHIFT; }
INLINE uint32_t *used_of(const struct thread *thread) { return (uint32_t *)thread->word; }

INLINE struct frame *innermost_shown(const struct thread *thread) {
    struct frame *frame = top_of(thread);
    while (frame > thread->frames && !(frame->state & IS_SHOWN)) frame--;
    return frame;
}

struct slow_path {
    struct thread *thread;
    uint64_t mask;
    uint32_t generation;
    bool is_locked;
};

/* thread.c: this thread's state, made if need be. Signals must be blocked. */
struct thread *cwrap_find_thread(void);
/* The same for any thread of the process, with the lock held. */
struct thread *cwrap_find_other_thread(int tid);

/* rseq.c */
void cwrap_forget_rseq(struct thread *thread);
void cwrap_update_rseq(struct thread *thread);
/* For a program that is about to register an area of its own, or to unregister it. */
void cwrap_yield_rseq(struct thread *thread);
const char *cwrap_why_no_rseq(void);

/* slow_path.c */
/* Returns null if nothing is being traced, or if the runtime's own call of libc led here. */
struct thread *cwrap_begin_slow_path(struct slow_path *slow);
void cwrap_end_slow_path(struct slow_path *slow);
/* With the lock held, for a thread that has had no event in this run and is kept from having one. Null if that cannot be done. */
struct thread *cwrap_begin_for_thread(int tid, const char *name);
void cwrap_end_for_thread(struct thread *thread);
/* Between these, the slow path may call libc. */
int cwrap_before_libc(struct thread *thread);
void cwrap_after_libc(struct thread *thread, int error);

/* stdout.c: writes out what the program has buffered, so that it comes before our next line */
void cwrap_flush_stdout(struct thread *thread);

/* The slow path works on fields of their own, and not on the word. */
void cwrap_unpack_word(struct thread *thread);
void cwrap_pack_word(struct thread *thread);
/* Updates thread->name, and tells whether it has changed. */
bool cwrap_read_thread_name(struct thread *thread);
bool cwrap_is_process_name(const char *name);
#endif

#endif
