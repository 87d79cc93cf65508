/* Settling makes a thread's stack of open calls true to the machine's again, before an event is output. It answers two
   questions: which stack is the event on, and which calls were left since the last event?

   Not every call ends at its exit site: longjmp skips it, an exception does in C, and fibers change the whole stack. Control
   sites announce those that instrumented code makes. For the rest there is only the stack pointer.

   That must be read with care. A host is a function as gcc emitted it, with all that was inlined into it. Inlined calls share
   their host's stack pointer, and it moves between their sites with alloca and with arguments that gcc has not popped yet.
   Only at a host's first site does it mark the start of a frame.

   Which stack? The first of these that applies decides.

   1. Once the thread has set cor_id, that alone says.
   2. A signal handler's calls stay on the stack that it interrupted, also when it runs on the signal stack. Calls that are still
      open there end when an event comes from elsewhere.
   3. Unless a switch was announced, a stack pointer NEAR the open calls is on the current stack.
   4. A parked stack that fits is resumed: the one parked exactly there and in that context, one whose innermost call is
      the one that ends, the narrowest that holds a jump's target, or the nearest that left unannounced. Which is tried depends
      on the event.
   5. An address on the thread's own machine stack leads home, and any other starts a fiber. move_to has the exceptions.

   Which calls were left? Stacks grow down, so a call whose stack pointer is above the event's is alive. For the others each kind
   of event has a rule. A dead call takes all that it called with it, and they are output as unwound.

   entry        the call was entered at this same site; or it is deeper and began a machine frame; or it is level with a
                new machine frame of another host
   exit         it is inside the call that ends
   landing pad  it is deeper, and not inlined into the pad's host
   setjmp       it is not the host's own call
   longjmp      it is deeper than the target

   A call of a library is dead at any entry or landing pad that is not deeper.

   In doubt a call stays open: the exit of one of its callers ends it later, while a call that was ended too soon cannot be
   opened again. */
#include <signal.h>
#include <sys/resource.h>

#include "arch/frames.h"
#include "core/event.h"
#include "core/exceptions.h"
#include "core/stack.h"
#include "core/tracer.h"

#define LARGEST_FIBER_FRAME (8 << 20)
#define LARGEST_STACK (1ull << 40)

uintptr_t cwrap_first_stack;

static uint64_t distance(uint64_t a, uint64_t b) { return a > b ? a - b : b - a; }

static uint64_t outermost_sp(const struct frame *frames, uint32_t depth, uint64_t otherwise) {
    return depth ? frames[1].sp : otherwise;
}

static bool is_near(const struct thread *thread, uint64_t sp) {
    uint64_t inner = top_of(thread)->sp, outer = outermost_sp(thread->frames, thread->depth, inner);
    return !inner || distance(sp, inner) <= NEAR || (sp >= inner && sp <= outer + NEAR);
}

/* glibc puts a new thread's control block at the top of its stack. */
static void measure_own_stack(struct thread *thread) {
    if (thread->tid == SYSCALL(getpid)) {
        struct rlimit limit = {RLIM_INFINITY, 0};
        SYSCALL(getrlimit, RLIMIT_STACK, &limit);
        thread->stack_end = cwrap_first_stack;
        thread->stack_start = cwrap_first_stack - MIN(limit.rlim_cur, MIN(LARGEST_STACK, cwrap_first_stack / 2));
        return;
    }
    cwrap_lock();
    const struct mapping *mapping = cwrap_mapping_at((uintptr_t)thread_pointer());
    thread->stack_start = mapping ? mapping->start : 0;
    thread->stack_end = (uintptr_t)thread_pointer();
    cwrap_unlock();
}

static bool is_on_own_stack(struct thread *thread, uint64_t sp) {
    if (!thread->stack_end) measure_own_stack(thread);
    return sp >= thread->stack_start && sp < thread->stack_end;
}

static stack_t signal_stack(void) {
    stack_t stack = {0};
    SYSCALL(sigaltstack, 0, &stack);
    return stack;
}

static bool is_within(stack_t stack, uint64_t sp) { return sp - (uintptr_t)stack.ss_sp < stack.ss_size; }

/* Ends the calls of a handler that has left the signal stack, and returns the depth at which this machine stack starts. */
static uint32_t settle_signal_stack(struct thread *thread, uint64_t sp, bool *is_on_it) {
    stack_t alternate = signal_stack();
    uint32_t below = thread->depth;
    while (below && is_within(alternate, thread->frames[below].sp)) below--;
    *is_on_it = is_within(alternate, sp);
    if (!*is_on_it) cwrap_unwind_to(thread, below);
    return *is_on_it ? below : 0;
}

/* A fiber that left unannounced was somewhere below its innermost call. */
static uint64_t score_by_nearness(const struct stack *stack, const void *context) {
    uint64_t sp = *(const uint64_t *)context;
    bool fits = sp + NEAR >= stack->parked_at && sp <= outermost_sp(stack->frames, stack->depth, stack->parked_at);
    return fits && !stack->is_announced && !stack->is_manual ? ~distance(sp, stack->parked_at) : 0;
}

/* For an address that is not on the current stack as far as that is known. An announced switch that leads to a call,
   and not back to where a stack was parked, starts a fiber, even one whose stack is an array on the thread's own. */
static void move_to(struct thread *thread, uint64_t sp, bool may_start_fiber) {
    struct stack *next = cwrap_take_best_parked(score_by_nearness, &sp);
    bool starts_fiber = may_start_fiber && thread->suspended_at;
    bool expects_announcement = !thread->suspended_at && thread->stack->is_announced && thread->stack != thread->home;
    if (!next && is_on_own_stack(thread, sp)) {
        if (thread->stack == thread->home && !starts_fiber) return;
        if (!starts_fiber || !thread->home->is_announced) next = cwrap_take_home(thread);
    } else if (!next && expects_announcement) {
        if (top_of(thread)->sp - sp < LARGEST_FIBER_FRAME) return;
    }
    cwrap_switch_stack(thread, next);
}

static bool has_switched(const struct thread *thread) { return thread->suspended_at && thread->depth <= thread->suspended_depth; }

static bool starts_host(uint64_t pc) {
    const struct host *host = cwrap_host_at(pc);
    return host && host->is_start && host->first == pc;
}

static bool same_host(uint64_t a, uint64_t b) {
    const struct host *first = cwrap_host_at(a), *second = cwrap_host_at(b);
    return first && second && first->number == second->number;
}

/* Its sites are in its caller, and all that it calls is deeper. */
static bool is_library_call(const struct frame *frame) { return function_of(frame->function)->is_library; }

static bool is_dead_at_entry(const struct frame *frame, const struct registers *at) {
    if (frame->pc == at->pc || is_library_call(frame)) return true;
    return frame->sp < at->sp ? starts_host(frame->pc) : starts_host(at->pc) && !same_host(frame->pc, at->pc);
}

/* Calls inlined into the host of a landing pad live on: their cleanups run next. */
static bool is_dead_at_landing(const struct frame *frame, const struct registers *at) {
    return is_library_call(frame) || (frame->sp < at->sp && (starts_host(frame->pc) || !same_host(frame->pc, at->pc)));
}

/* No function that calls setjmp is inlined, so of the calls at this stack pointer only the host's own lives on. */
static bool is_dead_at_resume(const struct frame *frame, const struct registers *at) {
    return frame->sp < at->sp || !starts_host(frame->pc) || !same_host(frame->pc, at->pc);
}

typedef bool death_rule(const struct frame *frame, const struct registers *at);

/* A call that is dead takes all that it called with it. */
static uint32_t living_depth(const struct thread *thread, uint32_t floor, const struct registers *at, death_rule *is_dead) {
    uint32_t alive = thread->depth;
    if (alive == floor || top_of(thread)->sp > at->sp) return alive;
    cwrap_lock();
    for (uint32_t depth = alive; depth > floor && thread->frames[depth].sp <= at->sp; depth--)
        if (is_dead(&thread->frames[depth], at)) alive = depth - 1;
    cwrap_unlock();
    return alive;
}

static void unwind_dead(struct thread *thread, uint32_t floor, const struct registers *at, death_rule *is_dead) {
    cwrap_unwind_to(thread, living_depth(thread, floor, at, is_dead));
}

/* The depth outside the calls that belong to the machine frame of a site. */
static uint32_t depth_outside_host(const struct thread *thread, uint32_t depth, uint64_t pc) {
    bool has_start = false;
    cwrap_lock();
    for (; depth && !has_start && same_host(thread->frames[depth].pc, pc); depth--) {
        if (is_library_call(&thread->frames[depth])) break;
        has_start = starts_host(thread->frames[depth].pc);
    }
    cwrap_unlock();
    return depth;
}

static void land(struct thread *thread, uint32_t floor, const struct registers *at) {
    uint32_t alive = living_depth(thread, floor, at, is_dead_at_landing);
    if (cwrap_lands_with_exception(at)) cwrap_mark_thrown(thread, depth_outside_host(thread, alive, at->pc), at);
    cwrap_unwind_to(thread, alive);
}

bool cwrap_settle_entry(struct thread *thread, const struct registers *at, uint64_t mask) {
    bool in_handler = is_handler(at, mask, thread->mask), on_signal_stack;
    uint64_t gap = top_of(thread)->sp - at->sp;
    cwrap_follow_cor_id(thread);
    bool is_plainly_nested = gap != 0 && gap <= NEAR && !has_switched(thread);
    if (!thread->follows_cor_id && !is_plainly_nested) {
        uint32_t floor = settle_signal_stack(thread, at->sp, &on_signal_stack);
        bool may_have_moved = !in_handler && !on_signal_stack;
        if (may_have_moved && (has_switched(thread) || !is_near(thread, at->sp))) move_to(thread, at->sp, true);
        if (!in_handler || on_signal_stack) unwind_dead(thread, floor, at, is_dead_at_entry);
    }
    if (!thread->depth) thread->frames[0].sp = at->sp + NEAR / 2;
    return in_handler;
}

static uint64_t score_by_exit(const struct stack *stack, const void *context) {
    const struct registers *at = context;
    const struct frame *top = &stack->frames[stack->depth];
    return top->function == at->slot.function && distance(top->sp, at->sp) <= NEAR ? ~distance(top->sp, at->sp) : 0;
}

/* The innermost call of the function, unless that is deeper than the exit and another is exactly there. */
static uint32_t depth_of_ending_call(const struct thread *thread, const struct registers *at) {
    uint32_t found = 0;
    for (uint32_t depth = thread->depth; depth; depth--) {
        const struct frame *frame = &thread->frames[depth];
        if (found && frame->sp > at->sp) break;
        if (frame->function != at->slot.function) continue;
        if (!found || frame->sp == at->sp) found = depth;
        if (frame->sp >= at->sp) break;
    }
    /* A call that is not shown may have lost its exit site while it ran. Its frame must not end calls that are still there. */
    bool is_leftover =
        found && found < thread->depth && !(thread->frames[found].state & IS_SHOWN) && thread->frames[found + 1].sp > at->sp;
    return is_leftover ? 0 : found;
}

bool cwrap_settle_exit(struct thread *thread, const struct registers *at) {
    cwrap_follow_cor_id(thread);
    uint32_t depth = depth_of_ending_call(thread, at);
    bool seems_elsewhere = !depth || has_switched(thread) || distance(thread->frames[depth].sp, at->sp) > NEAR;
    if (seems_elsewhere && cwrap_any_parked()) {
        struct stack *other = cwrap_take_best_parked(score_by_exit, at);
        if (other) {
            cwrap_switch_stack(thread, other);
            return true;
        }
    }
    if (depth) cwrap_unwind_to(thread, depth);
    return depth;
}

struct target {
    uint64_t sp, span_to_beat;
};

/* A fiber's stack may be an array in a frame of another, so the narrowest wins. */
static uint64_t score_by_range(const struct stack *stack, const void *context) {
    const struct target *target = context;
    uint64_t outer = MAX(outermost_sp(stack->frames, stack->depth, 0), stack->parked_at), span = outer - stack->parked_at;
    return target->sp >= stack->parked_at && target->sp <= outer && span < target->span_to_beat ? ~span : 0;
}

/* Control has gone, or is about to go, from one stack pointer to another. Returns where this machine stack's calls start. */
static uint32_t arrive(struct thread *thread, uint64_t from, uint64_t sp, bool is_jump) {
    bool on_signal_stack;
    uint32_t floor = settle_signal_stack(thread, sp, &on_signal_stack);
    bool is_far = has_switched(thread) || !is_near(thread, sp);
    if (on_signal_stack || thread->follows_cor_id || (!is_far && !is_jump)) return floor;

    uint64_t inner = thread->depth ? MIN(from, top_of(thread)->sp) : from;
    uint64_t outer = outermost_sp(thread->frames, thread->depth, from);
    bool is_own = sp >= inner && sp <= outer;
    struct stack *other = cwrap_take_best_parked(score_by_range, &(struct target){sp, is_own ? outer - inner : UINT64_MAX});
    bool leaves = other || (is_far && !is_own);
    if (leaves && is_jump) {
        thread->suspended_at = from;
        thread->suspended_in = 0;
    }
    if (other) cwrap_switch_stack(thread, other);
    else if (leaves) move_to(thread, sp, false);
    thread->suspended_at = 0;
    return 0;
}

static void unwind_below(struct thread *thread, uint32_t floor, uint64_t sp) {
    uint32_t depth = thread->depth;
    while (depth > floor && thread->frames[depth].sp < sp) depth--;
    cwrap_unwind_to(thread, depth);
}

/* The ucontext_t of the fiber that is at a call of swapcontext, or 0. */
static uint64_t context_at(const struct thread *thread, const struct registers *at) {
    if (!same_string(cwrap_callee_at(at), "swapcontext")) return 0;
    return WAKES_WITH_CONTEXT || at->control == CONTROL_SUSPEND ? argument_at(at, 0) : thread->resuming;
}

/* For an arrival by uc_link or from code that is not instrumented, where nothing has named the context. */
static uint64_t score_by_place(const struct stack *stack, const void *sp) {
    return stack->context && stack->parked_at == *(const uint64_t *)sp;
}

static void suspend(struct thread *thread, uint64_t sp, uint64_t context) {
    if (has_switched(thread) || !is_near(thread, sp)) move_to(thread, sp, true);
    thread->suspended_at = sp;
    thread->suspended_in = context;
    thread->suspended_depth = thread->depth;
}

static void wake(struct thread *thread, uint64_t sp, uint64_t context) {
    bool is_same_fiber = thread->suspended_at == sp && thread->suspended_in == context;
    struct stack *woken = is_same_fiber ? NULL : cwrap_take_parked_at(sp, context);
    if (!WAKES_WITH_CONTEXT && !woken && thread->suspended_at != sp) woken = cwrap_take_best_parked(score_by_place, &sp);
    if (woken) cwrap_switch_stack(thread, woken);
    else if (thread->suspended_at != sp) arrive(thread, thread->suspended_at ? thread->suspended_at : sp, sp, false);
    thread->suspended_at = 0;
}

void cwrap_settle_control(struct thread *thread, const struct registers *at) {
    uint64_t from = thread->suspended_at ? thread->suspended_at : top_of(thread)->sp, target;
    cwrap_follow_cor_id(thread);
    /* Under cor_id, the calls at hand may be those of another machine stack. */
    bool is_switch = at->control == CONTROL_SUSPEND || at->control == CONTROL_WAKE;
    if (thread->follows_cor_id && (is_switch || !is_near(thread, at->sp))) return;
    switch (at->control) {
    case CONTROL_RESUME: unwind_dead(thread, arrive(thread, from, at->sp, false), at, is_dead_at_resume); break;
    case CONTROL_LANDING: land(thread, arrive(thread, from, at->sp, false), at); break;
    case CONTROL_JUMP:
        target = target_of_jump(at);
        if (!thread->follows_cor_id) unwind_below(thread, arrive(thread, at->sp, target, true), target);
        break;
    case CONTROL_SUSPEND:
        suspend(thread, at->sp, context_at(thread, at));
        if (!WAKES_WITH_CONTEXT) thread->resuming = argument_at(at, thread->suspended_in ? 1 : 0);
        break;
    case CONTROL_WAKE: wake(thread, at->sp, context_at(thread, at)); break;
    }
}
