/* Events that need the slow path. */
#include "base/trace_format.h"
#include "core/event.h"
#include "core/exceptions.h"
#include "core/output.h"
#include "core/stack.h"

void cwrap_switch_off_if_idle(struct function *function) {
    uint64_t mask = cwrap_begin_critical_section();
    cwrap_reconsider(function);
    cwrap_switching_done();
    cwrap_end_critical_section(mask);
}

/* `at` is null for a call that was left without returning. */
static void pop(struct thread *thread, const struct registers *at) {
    struct frame frame = *top_of(thread);
    if (is_output(frame.state)) CALL_OUTPUT(exit, thread, at);
    cwrap_unmark_thrown(thread->stack, top_of(thread));
    thread->depth--;
    release_call(&frame);
}

void cwrap_unwind_to(struct thread *thread, uint32_t depth) {
    while (thread->depth > depth) pop(thread, NULL);
}

static void pass_limit(struct thread *thread, struct function *function) {
    bool is_first = !EXCHANGE(function->is_past_limit, true);
    function->is_undercounted |= !cwrap_tracer.counts_past_limit;
    if (is_first) CALL_OUTPUT(pass_limit, thread, function);
    cwrap_switch_off_if_idle(function);
}

static void give_up_on_depth(void) {
    _Static_assert(DEEPEST == 16777214, "the message's number");
    cwrap_lock();
    cwrap_stop_early(TRACE_TOO_DEEP, "calls are nested deeper than 16777214, or than memory allows");
    cwrap_unlock();
}

static void enter(struct thread *thread, const struct registers *at, struct call *call, uint64_t mask) {
    bool in_handler = cwrap_settle_entry(thread, at, mask);
    if (!call->is_decided && is_triggering(call->function)) {
        cwrap_lock();
        cwrap_fire_trigger(call->function);
        cwrap_unlock();
    }
    if (!call->is_decided) cwrap_decide(call, top_of(thread));
    if (call->is_first_past_limit) pass_limit(thread, call->function);
    bool needs_frame = call->flags & IS_SHOWN || !cwrap_tracer.shows_all;
    if (!call->function->on || !needs_frame) return;
    if (in_handler) call->flags |= IN_HANDLER;

    struct frame frame = frame_for(call, top_of(thread), at->sp, at->pc);
    frame.on_entry = entry_registers_at(at);
    const struct output *output = cwrap_tracer.output;
    bool is_written = is_output(frame.state) && output->enter;
    bool is_pushed = is_written ? output->enter(thread, call, &frame, at) : cwrap_push(thread, &frame);
    if (!is_pushed) give_up_on_depth();
}

void cwrap_enter_slowly(const struct registers *at, struct call *call) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->sp;
    enter(thread, at, call, slow.mask);
    bool breaks = is_breaking(call);
    if (breaks) CALL_OUTPUT(flush, thread);
    cwrap_end_slow_path(&slow);
    if (breaks) cwrap_break(thread, at, call->function);
}

void cwrap_exit_slowly(const struct registers *at) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->sp;
    if (cwrap_settle_exit(thread, at)) pop(thread, at);
    cwrap_end_slow_path(&slow);
}

bool cwrap_calls_namesake(const struct registers *at) {
    const char *callee = cwrap_callee_at(at);
    if (!*callee) return false;
    cwrap_lock();
    bool is_own = cwrap_program_defines(callee);
    cwrap_unlock();
    return is_own;
}

void cwrap_control_slowly(const struct registers *at) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->sp;
    if (at->control == CONTROL_LEAVE) {
        thread->lends_state |= same_string(cwrap_callee_at(at), "vfork");
        CALL_OUTPUT(flush, thread);
    } else if (at->control == CONTROL_CATCH) {
        cwrap_catch_exception(thread, argument_at(at, 0));
    } else if (at->control == CONTROL_LANDING || !cwrap_calls_namesake(at)) {
        cwrap_settle_control(thread, at);
    }
    cwrap_end_slow_path(&slow);
}
