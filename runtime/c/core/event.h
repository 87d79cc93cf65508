/* What happens at a site. */
#ifndef CWRAP_EVENT_H
#define CWRAP_EVENT_H

#include "core/thread.h"
#include "core/tracer.h"

extern __attribute__((weak)) char __libc_single_threaded;

/* While there is one thread, a single instruction is atomic enough, and several times faster than a locked one. */
#define COUNT_BY(place, amount) \
    ({ \
        typeof(place) before = (amount); \
        if (likely(&__libc_single_threaded && __libc_single_threaded)) ADD_ALONE(place, before); \
        else before = __atomic_fetch_add(&(place), before, __ATOMIC_SEQ_CST); \
        before + (amount); \
    })

/* An entry, and what was decided about it. The decision counts the call, so it is made once. */
struct call {
    struct function *function;
    bool is_decided, is_first_past_limit;
    uint32_t flags;
    uint64_t number;
    uint64_t skipped; /* the function's calls that a reader must hear of before this one */
};

INLINE bool is_triggering(const struct function *function) {
    return function->traits & (FROM | UNDER) && ACQUIRE(cwrap_tracer.has_trigger);
}
INLINE bool is_breaking(const struct call *call) {
    return call->function->traits & BREAK && call->number == cwrap_tracer.break_number;
}

INLINE bool passes_filters(const struct function *function, uint32_t state) {
    return function->traits & SHOWN && !(state & IN_PRUNE) && (state & IN_UNDER || !cwrap_tracer.needs_under);
}

/* Keeps a function's exit sites on for one more call, unless it is being switched off. */
INLINE bool retain_sites(struct function *function) {
    if (!cwrap_tracer.counts_open) return true;
    COUNT_BY(function->open, 1);
    if (likely(LOAD(function->wanted))) return true;
    COUNT_BY(function->open, -1);
    return false;
}

/* decide.c */
void cwrap_decide(struct call *call, const struct frame *parent);

INLINE struct frame frame_for(const struct call *call, const struct frame *parent, uint64_t sp, uint64_t pc) {
    uint64_t state = (shown_depth(parent) + (call->flags & IS_SHOWN)) << DEPTH_SHIFT | call->flags;
    return (struct frame){.sp = sp, .pc = pc, .number = call->number, .function_and_state = call->function->id | state << 32};
}

/* Whether a call's entry or exit is output now. */
INLINE bool is_output(uint32_t state) {
    return state & IS_SHOWN && !(state & IS_QUIET && cwrap_tracer.waiting) && !cwrap_tracer.only_counts;
}

void cwrap_switch_off_if_idle(struct function *function);

INLINE void release_call(const struct frame *frame) {
    if (!(frame->state & IS_SHOWN) || !cwrap_tracer.counts_open) return;
    struct function *function = function_of(frame->function);
    uint32_t still_open = COUNT_BY(function->open, -1);
    if (!still_open && unlikely(!LOAD(function->wanted))) cwrap_switch_off_if_idle(function);
}

/* event_slow.c */
void cwrap_enter_slowly(const struct registers *at, struct call *call);
void cwrap_exit_slowly(const struct registers *at);
void cwrap_control_slowly(const struct registers *at);
/* Whether a control site's callee only has the name of the C library's function, and is one of the program's own. */
bool cwrap_calls_namesake(const struct registers *at);
/* Ends the calls deeper than `depth`, which were left without returning. */
void cwrap_unwind_to(struct thread *thread, uint32_t depth);

#endif
