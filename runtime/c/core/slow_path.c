/* The way into a thread's slow path, and out again. */
#include <errno.h>

#include "base/trace_format.h"
#include "core/output.h"
#include "core/stack.h"

#define SLOW_PATH_STACK 2048
#define EVENTS_UNTIL_NOTICE 1024 /* fewer cost under a millisecond, and the program may yet register an rseq area */

int cwrap_before_libc(struct thread *thread) {
    cwrap_save_vectors(&thread->vectors);
    return errno;
}

void cwrap_after_libc(struct thread *thread, int error) {
    errno = error;
    cwrap_restore_vectors(&thread->vectors);
}

static void reset_output(struct thread *thread) {
    thread->word = &thread->own_word;
    thread->limit = 0;
    thread->is_pending = false;
    thread->name[0] = 0;
    CALL_OUTPUT(reset_thread, thread);
}

static bool start_thread(struct thread *thread) {
    static uint32_t threads_so_far;
    if (!thread->serial) thread->serial = ADD(threads_so_far, 1);
    thread->name[0] = 0;
    thread->sp = 0;
    CALL_OUTPUT(start_thread, thread);
    return cwrap_give_home_stack(thread);
}

/* Catches up with a fork, with a new run of tracing, and with being a new thread. */
static bool catch_up(struct thread *thread) {
    bool new_run = thread->run != cwrap_tracer.run, forked = thread->forks != cwrap_tracer.forks;
    if (forked) {
        thread->tid = SYSCALL(gettid);
        thread->forks = cwrap_tracer.forks;
    }
    if (new_run || forked) reset_output(thread);
    else cwrap_unpack_word(thread);
    CALL_OUTPUT(begin_slow_path, thread);
    bool is_new = new_run || !thread->serial;
    if (is_new && !start_thread(thread)) return false;
    thread->run = cwrap_tracer.run;
    return true;
}

void cwrap_unpack_word(struct thread *thread) {
    uint64_t word = *thread->word;
    thread->depth = WORD_DEPTH(word);
    thread->next_pc = 0;
    thread->is_pending = word & PENDING;
}

void cwrap_pack_word(struct thread *thread) {
    PUBLISH(used_of(thread)[1], thread->depth | (thread->is_pending ? PENDING >> 32 : 0));
}

/* A stack overflow must come while signals are open, or the program's handler for it would not run. */
static __attribute__((noinline)) void touch_stack(void) {
    char room[SLOW_PATH_STACK + STACK_FOR_KERNEL];
    TOUCH(room);
}

static void find_cor_id(struct thread *thread) {
    int *(*address)(void) = cwrap_tracer.cor_id_address;
    thread->cor_id_address = NULL;
    if (!address) return;
    int error = cwrap_before_libc(thread);
    thread->cor_id_address = address();
    cwrap_after_libc(thread, error);
}

static void release_slow_path(struct slow_path *slow) {
    if (slow->is_locked) cwrap_unlock();
    cwrap_restore_signals(slow->mask);
}

/* A child that clone made unseen has its parent's thread pointer, and so finds its state. It has a stack of its own. */
static bool is_intruder(const struct thread *thread) {
    if (thread->run != cwrap_tracer.run || thread->forks != cwrap_tracer.forks || thread->lends_state) return false;
    uint64_t above = top_of(thread)->sp - (uintptr_t)__builtin_frame_address(0);
    return above + NEAR > 2 * NEAR && SYSCALL(gettid) != thread->tid;
}

/* Not even the lock can tell an intruder from its parent, so it leaves the stopping to another thread. */
static bool is_stopped_by_intruder(struct thread *thread) {
    if (is_intruder(thread)) {
        STORE(cwrap_tracer.has_intruder, true);
        STORE(thread->generation, CLOSED);
        cwrap_mark_output(TRACE_CLONE);
        return true;
    }
    if (!LOAD(cwrap_tracer.has_intruder)) return false;
    cwrap_lock();
    cwrap_stop_for_clone();
    cwrap_unlock();
    return true;
}

struct thread *cwrap_begin_slow_path(struct slow_path *slow) {
    if (!LOAD(cwrap_tracer.running)) return NULL;
    touch_stack();
    slow->mask = cwrap_block_signals();
    cwrap_notice_fork();
    void (*hold)(void) = LOAD(cwrap_tracer.hold);
    if (hold) hold();
    struct thread *thread = slow->thread = LOAD(cwrap_tracer.running) ? cwrap_find_thread() : NULL;
    if (thread && is_stopped_by_intruder(thread)) thread = NULL;
    slow->is_locked = thread && cwrap_tracer.locks_slow_path;
    if (slow->is_locked) cwrap_lock();
    slow->generation = LOAD(cwrap_live.generation);
    if (thread && !thread->is_on_slow_path) {
        thread->generation = CLOSED;
        thread->slow_entries++;
        if (catch_up(thread)) {
            thread->is_on_slow_path = true;
            cwrap_update_rseq(thread);
            if (thread->seen_generation != slow->generation) find_cor_id(thread);
            thread->seen_generation = slow->generation;
            return thread;
        }
    }
    release_slow_path(slow);
    return NULL;
}

struct thread *cwrap_begin_for_thread(int tid, const char *name) {
    struct thread *thread = cwrap_find_other_thread(tid);
    if (!thread || thread->is_on_slow_path || thread->run == cwrap_tracer.run) return NULL;
    thread->generation = CLOSED;
    thread->slow_entries++;
    if (!catch_up(thread)) return NULL;
    thread->is_proxied = true;
    put_bytes(thread->name, name, THREAD_NAME_ROOM - 1);
    return thread;
}

void cwrap_end_for_thread(struct thread *thread) {
    CALL_OUTPUT(end_slow_path, thread);
    cwrap_pack_word(thread);
    thread->is_proxied = false;
}

/* Tells the user, once, of a thread that cannot have a fast path. */
static void report_slowness(const struct thread *thread) {
    const char *reason = NULL;
    if (thread->events_without_rseq == EVENTS_UNTIL_NOTICE && !thread->has_rseq) reason = cwrap_why_no_rseq();
    else if (thread->slow_entries == EVENTS_UNTIL_NOTICE && current_thread() != thread)
        reason = "its threads cannot be told apart quickly";
    if (reason && cwrap_mark_output(TRACE_SLOW)) WARN("tracing is slow, with system calls for each event: ", reason);
}

void cwrap_end_slow_path(struct slow_path *slow) {
    struct thread *thread = slow->thread;
    report_slowness(thread);
    CALL_OUTPUT(end_slow_path, thread);
    cwrap_pack_word(thread);
    thread->mask = slow->mask;
    thread->is_on_slow_path = false;
    bool opens_fast_path = thread->has_rseq && !thread->suspended_at && thread->run == cwrap_tracer.run;
    if (opens_fast_path && !LOAD(cwrap_tracer.has_intruder)) thread->generation = slow->generation;
    release_slow_path(slow);
}
