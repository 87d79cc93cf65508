/* cwrap attach reads the threads' stacks from outside, with tracing already on. A call cannot begin or end without an event,
   and a thread waits at its first, so what cwrap finds is still true when it comes back with the list. One thread then sets up
   the state of all the others, and writes their first context: those in a deadlock will never do so themselves. */
#include "entry/open_calls.h"

#include <linux/futex.h>

#include "core/stack.h"
#include "entry/control.h"
#include "record/trace.h"

#define LONGEST_HOLD_NANOSECONDS 3000000000
#define STOP_NAP_NANOSECONDS 50000000

enum { OVER, WAITING, WORKING };

static struct {
    uint32_t state; /* a futex */
    uint32_t run, forks, waiters;
    uint64_t deadline;
    bool has_list, is_any_under;
    struct chunk *list;
    const char *next, *end;
} hold;

static bool is_holding(void) {
    return LOAD(hold.state) != OVER && hold.run == cwrap_tracer.run && hold.forks == cwrap_tracer.forks;
}

static void set_was_under(bool was_under) {
    struct tracer *tracer = &cwrap_tracer;
    if (!tracer->needs_under || tracer->was_under == was_under) return;
    tracer->was_under = was_under;
    cwrap_reconsider_all();
    STORE(tracer->has_trigger, tracer->waiting || !was_under);
}

static void end_hold(void) {
    STORE(cwrap_tracer.hold, NULL);
    STORE(hold.state, OVER);
    SYSCALL(futex, &hold.state, FUTEX_WAKE_PRIVATE, INT32_MAX);
}

/* As cwrap_decide does for an entry, but the call gets no number, and counts towards nothing. */
static uint32_t flags_of_open_call(struct function *function, const struct frame *parent) {
    uint32_t flags = parent->state & (IN_UNDER | IN_PRUNE);
    flags |= (function->traits & UNDER ? IN_UNDER : 0) | (function->traits & PRUNE ? IN_PRUNE : 0);
    bool may_show = !cwrap_tracer.waiting && passes_filters(function, flags) && shown_depth(parent) < cwrap_tracer.depth_limit;
    return flags | (may_show && retain_sites(function) ? IS_SHOWN : 0);
}

static bool push_open_call(struct thread *thread, const struct open_call *open) {
    uint32_t id = module_at(open->record) ? slot_of((const void *)open->record)->function : 0;
    if (!id || !function_of(id)->wanted) return false;
    struct call call = {.function = function_of(id)};
    call.flags = flags_of_open_call(call.function, top_of(thread));
    if (!(call.flags & IS_SHOWN) && cwrap_tracer.shows_all) return false;
    if (!thread->depth) thread->frames[0].sp = open->sp + NEAR / 2;
    struct frame frame = frame_for(&call, top_of(thread), open->sp, open->pc);
    return cwrap_push(thread, &frame);
}

/* Returns whether the thread is inside a call for --under. */
static bool prepare_thread(const struct open_thread *open) {
    size_t size = (open->count + 1) * sizeof(struct call_place);
    struct call_place *places = cwrap_allocate(size);
    struct thread *thread = places ? cwrap_begin_for_thread(open->tid, open->name) : NULL;
    bool is_under = false, has_innermost = false;
    if (thread) {
        if (open->is_on_fiber) cwrap_switch_stack(thread, NULL);
        for (const struct open_call *call = open->calls; call < open->calls + open->count; call++) {
            has_innermost = push_open_call(thread, call) && top_of(thread)->state & IS_SHOWN;
            if (has_innermost) places[shown_depth(top_of(thread)) - 1] = call->place;
        }
        is_under = top_of(thread)->state & IN_UNDER;
        if (shown_depth(top_of(thread)) && !cwrap_tracer.only_counts && !cwrap_tracer.is_paused) {
            cwrap_trace_open_calls(thread, places);
            if (has_innermost && open->note[0]) cwrap_trace_message(thread, MESSAGE_NOTE, span_of(open->note), NULL);
        }
        cwrap_end_for_thread(thread);
    }
    cwrap_release(places, size);
    return is_under;
}

static void take_list(uint64_t offset) {
    size_t size = 0;
    hold.list = cwrap_tracer.needs_no_stack ? NULL : cwrap_map_whole_chunk(offset, CHUNK_OPEN_CALLS, &size);
    hold.next = hold.list ? (const char *)(hold.list + 1) : NULL;
    hold.end = hold.list ? (const char *)hold.list + MIN(hold.list->used, size) : NULL;
    hold.has_list = true;
    STORE(hold.state, WORKING);
}

/* cwrap follows the thread that serves a request through each system call, which is slow. So that thread leaves the work
   to any that is waiting. */
static void work_through_list(bool gives_way) {
    while ((size_t)(hold.end - hold.next) >= sizeof(struct open_thread)) {
        if (gives_way && LOAD(hold.waiters)) return;
        const struct open_thread *open = (const struct open_thread *)hold.next;
        if ((const char *)(open->calls + open->count) > hold.end) break;
        hold.next = (const char *)(open->calls + open->count);
        hold.is_any_under |= prepare_thread(open);
    }
    if (hold.list) cwrap_unmap_chunk(hold.list, hold.list->size);
    set_was_under(hold.is_any_under);
    end_hold();
}

/* cwrap may be killed or stopped meanwhile. */
static void await_release(void) {
    if (!is_holding()) return;
    ADD(hold.waiters, 1);
    while (is_holding() && LOAD(hold.state) == WAITING && cwrap_nanoseconds(CLOCK_MONOTONIC) < LOAD(hold.deadline)) {
        struct timespec nap = {0, STOP_NAP_NANOSECONDS};
        if (SYSCALL(futex, &hold.state, FUTEX_WAIT_PRIVATE, WAITING, &nap) < 0 && is_holding()) cwrap_follower_is_there();
    }
    cwrap_lock();
    if (is_holding()) work_through_list(false);
    cwrap_unlock();
}

void cwrap_hold_threads(void) {
    zero_bytes(&hold, sizeof hold);
    hold.run = cwrap_tracer.run + 1;
    hold.forks = cwrap_tracer.forks;
    hold.deadline = UINT64_MAX;
    STORE(hold.state, WAITING);
    STORE(cwrap_tracer.hold, await_release);
}

void cwrap_expect_open_calls(void) {
    set_was_under(true);
    STORE(hold.deadline, cwrap_nanoseconds(CLOCK_MONOTONIC) + LONGEST_HOLD_NANOSECONDS);
}

long cwrap_release_threads(uint64_t offset) {
    if (is_holding()) {
        if (!hold.has_list) take_list(offset);
        work_through_list(true);
        SYSCALL(futex, &hold.state, FUTEX_WAKE_PRIVATE, 1);
    }
    if (is_holding()) return RESULT_BUSY;
    return hold.has_list ? RESULT_DONE : RESULT_TOO_LATE;
}
