/* The general hooks' fast path. It works an event out on the side, and commits it only if the thread is as it found it.
   It stands above the outputs so that it can inline their code, and makes no call through struct output. */

/* gcc cannot see that a snapshot is used only once it has been taken. */
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include "core/event.h"
#include "arch/entry/commit.h"
#include "entry/hazards.h"
#include "entry/recording_hooks.h"
#include "entry/tracing.h"
#include "log/log_fast_path.h"
#include "record/trace_fast_path.h"
#include "sites/members.h"

/* Makes an event real, unless the thread has changed since the snapshot. `word` does not count the bytes yet. */
INLINE bool commit(const struct snapshot *snapshot, uint64_t word, struct frame *place, const struct frame *frame,
                   const struct opening_store *opening, const char *bytes, size_t size) {
    struct thread *thread = snapshot->thread;
    if (unlikely(size && (uint32_t)snapshot->word + size + COPY_UNIT > thread->limit)) return false;
    if (!run_sequence(snapshot, word + size, place, frame, opening, bytes, size)) return false;
    thread->depth = WORD_DEPTH(word);
    thread->next_pc = 0;
    return true;
}

/* Where values are all that is unusual, the recording hooks' code does the rest. Hidden calls are spared the capture. */
INLINE bool has_only_values(const struct registers *at) {
    bool is_usual = (at->slot.flags & ~SLOT_MEMBER) == (SLOT_LOGGED | SLOT_CAPTURED);
    return HAS_RECORDING_HOOKS && is_usual && cwrap_hook_rules.apply && !cwrap_tracer.is_paused;
}

NOINLINE static bool record_with_values(const struct registers *at, struct quick_capture *values, recorder *record) {
    if (!cwrap_tracer.shows_all && record(at->slot, at->pc, at->sp, NULL, 0)) return true;
    const struct capture_site *site = capture_site_at(module_at(at->pc), at->pc);
    struct span operation = {values->room, values->room};
    if (site && site->plain_count) {
        operation.end = put_plain_values(values->room, site, at);
    } else if (site) {
        if (!capture_all(at, values) || values->capture.site) return false;
        operation = values->operation;
    }
    return record(at->slot, at->pc, at->sp, operation.start, span_size(operation));
}

/* `values` is null unless the function is CAPTURED, and `opening` unless it is MEASURED. */
INLINE bool enter_quickly(const struct registers *at, struct call *call, struct quick_capture *values,
                          struct opening_store *opening) {
    struct snapshot snapshot;
    if (!take_snapshot(&snapshot) || is_triggering(call->function)) return false;
    const struct frame top = *snapshot.top;
    if (opening) *opening = (struct opening_store){.place = opening_of(snapshot.thread, snapshot.top + 1)};
    uint64_t gap = top.sp - at->sp, word = snapshot.word + (1ull << 32), delta;
    bool may_be_left = gap == 0 && (top.pc == at->pc || at->slot.entry == (uint16_t)at->pc);
    if (gap > NEAR || may_be_left || snapshot.depth >= snapshot.thread->deepest || !is_unchanged(&snapshot)) return false;
    cwrap_decide(call, &top);
    if (unlikely(call->is_first_past_limit || is_breaking(call))) return false;
    if (!(call->flags & IS_SHOWN) && cwrap_tracer.shows_all) return true;

    struct frame frame = frame_for(call, &top, at->sp, at->pc);
    frame.on_entry = entry_registers_at(at);
    char bytes[EVENT_ROOM], *end = bytes;
    if (cwrap_output_kind == TO_TRACE) {
        frame.tick = top.tick;
        if (is_recorded(snapshot.thread, frame.state)) {
            if (!snapshot.thread->limit) return false;
            if (values && !capture_all(at, values)) return false;
            if (!advance(&frame.tick, &delta)) return false;
            if (opening) opening->content = opening_for(snapshot.thread, call, frame.tick, top.tick, snapshot.word);
            end = put_values(cwrap_put_call(bytes, delta, call, values ? &values->capture : NULL), values);
        }
    } else if (is_output(frame.state)) {
        if (!can_log_quickly(snapshot.thread)) return false;
        end = put_log_entry(bytes, &snapshot, &top, call);
        if (!end) return false;
        if (cwrap_settings.curt) word |= PENDING;
    }
    return commit(&snapshot, word, snapshot.top + 1, &frame, opening, bytes, end - bytes);
}

NOINLINE static void enter(const struct registers *at, struct quick_capture *values) {
    if (unlikely(!at->slot.function)) return;
    struct call call = {.function = function_of(at->slot.function)};
    if (cwrap_tracer.needs_no_stack) {
        if (ACQUIRE(call.function->wanted) && !cwrap_tracer.is_paused) ADD(*call.function->counter, 1);
    } else if (ACQUIRE(call.function->wanted) || call.function->open) {
        uint8_t traits = call.function->traits;
        struct opening_store opening;
        if (!enter_quickly(at, &call, unlikely(traits & CAPTURED) ? values : NULL, unlikely(traits & MEASURED) ? &opening : NULL))
            cwrap_enter_slowly(at, &call);
    }
}

void cwrap_on_enter(const struct registers *at) {
    struct quick_capture values;
    values.operation.start = NULL;
    values.on_entry = (struct entry_registers){};
    if (!has_only_values(at) || !record_with_values(at, &values, cwrap_record_entry)) enter(at, &values);
}

INLINE bool exit_quickly(const struct registers *at, const struct function *function, struct quick_capture *values) {
    struct snapshot snapshot;
    if (!take_snapshot(&snapshot) || !snapshot.depth) return false;
    const struct frame top = *snapshot.top;
    struct frame parent = snapshot.top[-1];
    /* An exit site may be past the epilogue when the entry site was not before the prologue. */
    bool is_here = top.sp - at->sp <= NEAR || (at->sp - top.sp <= NEAR && parent.sp > at->sp);
    if (top.function != function->id || !is_here || top.state & THROWN_BITS) return false;

    uint64_t word = snapshot.word - (1ull << 32), delta;
    char bytes[EVENT_ROOM], *end = bytes;
    if (cwrap_output_kind == TO_TRACE) {
        parent.tick = top.tick;
        if (is_recorded(snapshot.thread, top.state)) {
            if (!snapshot.thread->limit) return false;
            if (values) values->on_entry = top.on_entry;
            if (values && !capture_all(at, values)) return false;
            if (!advance(&parent.tick, &delta)) return false;
            const struct opening *opening =
                unlikely(function->traits & MEASURED) ? opening_of(snapshot.thread, snapshot.top) : NULL;
            if (opening && (!is_unchanged(&snapshot) || is_slow(function, opening, parent.tick))) return false;
            if (opening && can_drop(snapshot.thread, opening, parent.tick)) {
                word = word >> 32 << 32 | opening->used_before;
                parent.tick = opening->tick_before;
            } else {
                end = put_return(put_values(bytes, values), delta);
            }
        }
    } else if (is_output(top.state)) {
        if (!can_log_quickly(snapshot.thread)) return false;
        end = put_log_exit(bytes, &snapshot, &top, function);
        if (!end) return false;
        word &= ~PENDING;
    }
    if (!commit(&snapshot, word, snapshot.top - 1, &parent, NULL, bytes, end - bytes)) return false;
    release_call(&top);
    return true;
}

NOINLINE static void leave(const struct registers *at, struct quick_capture *values) {
    if (unlikely(!at->slot.function)) return;
    const struct function *function = function_of(at->slot.function);
    if (function->on && !exit_quickly(at, function, unlikely(function->traits & CAPTURED) ? values : NULL)) cwrap_exit_slowly(at);
}

void cwrap_on_exit(const struct registers *at) {
    struct quick_capture values;
    values.operation.start = NULL;
    if (!has_only_values(at) || !record_with_values(at, &values, cwrap_record_exit)) leave(at, &values);
}

#if HAS_SHARED_SITES
/* The calls that `cwrap attach` finds open are those before a whole site. So a thread must wait for that before it looks which
   members are on. */
NOINLINE static void await_attach(void) {
    struct slow_path slow;
    if (cwrap_begin_slow_path(&slow)) cwrap_end_slow_path(&slow);
}

/* Starts with the member that ends at the registers' pc. */
void cwrap_on_members(struct registers *at) {
    const uint8_t *member = (const uint8_t *)at->pc - SITE_SIZE;
    if (unlikely(cwrap_tracer.hold)) await_attach();
    if (unlikely(cwrap_tracer.break_number)) member = cwrap_resume_members(member, at->sp);
    for (; !is_list_end(member); member += SITE_SIZE) {
        if (FRESH(*member) != MEMBER_ON) continue;
        const uint8_t *stub = stub_of(member);
        at->pc = (uintptr_t)member + SITE_SIZE;
        at->slot = *slot_of(stub);
        at->slot.flags |= SLOT_MEMBER;
        if (is_entry_stub(stub)) cwrap_on_enter(at);
        else if (!cwrap_tracer.needs_no_stack) cwrap_on_exit(at);
    }
}
#endif

/* Most calls of setjmp, and most landing pads, find no call left behind. */
static bool changes_nothing(const struct registers *at, const struct frame *top) {
    uint64_t gap = top->sp - at->sp;
    switch (at->control) {
    case CONTROL_RESUME: return gap && gap <= NEAR;
    case CONTROL_LANDING: return gap <= NEAR && !cwrap_tracer.marks_exceptions && !cwrap_settings.libcalls;
    case CONTROL_CATCH: return !(top->state & THROWN_BITS);
    }
    return false;
}

void cwrap_on_control(const struct registers *at) {
    struct snapshot snapshot;
    if (at->control >= CONTROL_SYSCALL && at->control != CONTROL_CATCH) {
        cwrap_avoid_hazard(at);
        return;
    }
    if (cwrap_tracer.needs_no_stack) return;
    if (take_snapshot(&snapshot) && changes_nothing(at, snapshot.top) && is_unchanged(&snapshot)) return;
    cwrap_control_slowly(at);
}
