/* Events that need the slow path. */
#include "core/event.h"
#include "log/log.h"
#include "core/stack.h"
#include "record/trace.h"

void cwrap_switch_off_if_idle(struct function *function) {
    uint64_t mask = cwrap_begin_critical_section();
    cwrap_reconsider(function);
    cwrap_switching_done();
    cwrap_end_critical_section(mask);
}

static void pop(struct thread *thread, bool was_unwound) {
    struct frame frame = *top_of(thread);
    if (is_output(frame.state) && cwrap_tracer.output == TO_LOG) cwrap_log_exit(thread, was_unwound);
    else if (is_output(frame.state)) cwrap_trace_exit(thread, was_unwound);
    thread->depth--;
    release_call(&frame);
}

void cwrap_unwind_to(struct thread *thread, uint32_t depth) {
    while (thread->depth > depth) pop(thread, true);
}

/* What the capture plan wants of this site, if anything. */
static const struct capture *capture_at(struct thread *thread, const struct registers *at) {
    if (!(function_of(at->slot.function)->traits & CAPTURED)) return NULL;
    if (!thread->capture) thread->capture = cwrap_allocate(sizeof *thread->capture + CAPTURE_BYTES);
    if (!thread->capture) return NULL;
    *thread->capture = (struct capture){.bytes = (uint8_t *)(thread->capture + 1), .room = CAPTURE_BYTES};
    cwrap_capture(at, thread->capture);
    return thread->capture;
}

static void pass_limit(struct thread *thread, struct function *function) {
    bool is_first = !EXCHANGE(function->is_past_limit, true);
    function->is_undercounted |= !cwrap_tracer.counts_past_limit;
    if (is_first && cwrap_tracer.output == TO_TRACE) cwrap_trace_limit(thread, function);
    cwrap_switch_off_if_idle(function);
}

static void give_up_on_depth(void) {
    char room[NUMBER_ROOM];
    cwrap_lock();
    if (cwrap_tracer.running) WARN("tracing stopped: calls are nested deeper than ", cwrap_decimal(room, DEEPEST), ", or than memory allows");
    cwrap_give_up();
    cwrap_unlock();
}

static void enter(struct thread *thread, const struct registers *at, struct call *call, uint64_t mask) {
    bool in_handler = cwrap_settle_entry(thread, at, mask);
    if (!call->is_decided && is_triggering(call->function)) {
        cwrap_lock();
        cwrap_fire_trigger(call->function);
        cwrap_unlock();
    }
    if (!call->is_decided) decide(call, top_of(thread));
    if (call->is_first_past_limit) pass_limit(thread, call->function);
    if (!call->function->on || (!(call->flags & IS_SHOWN) && cwrap_tracer.shows_all)) return;
    if (in_handler) call->flags |= IN_HANDLER;

    struct frame frame = frame_for(call, top_of(thread), at->rsp, at->pc);
    const struct capture *capture = is_output(frame.state) ? capture_at(thread, at) : NULL;
    if (is_output(frame.state) && cwrap_tracer.output == TO_LOG) cwrap_log_enter(thread, &frame);
    else if (is_output(frame.state)) cwrap_trace_enter(thread, call, capture);
    if (!cwrap_push(thread, frame)) give_up_on_depth();
    else if (capture && capture->has_values) cwrap_trace_values(thread, capture);
}

void cwrap_enter_slowly(const struct registers *at, struct call *call) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->rsp;
    enter(thread, at, call, slow.mask);
    bool breaks = is_breaking(call);
    if (breaks) cwrap_flush_output(thread);
    cwrap_end_slow_path(&slow);
    if (breaks && cwrap_await_debugger(call->function)) cwrap_trap_in_program(thread, at, cwrap_block_signals());
}

void cwrap_exit_slowly(const struct registers *at) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->rsp;
    if (cwrap_settle_exit(thread, at)) {
        bool is_seen = is_output(top_of(thread)->state);
        const struct capture *capture = is_seen ? capture_at(thread, at) : NULL;
        if (capture && capture->has_values) cwrap_trace_values(thread, capture);
        if (is_seen && cwrap_settings.unwind) cwrap_check_unwinding(thread);
        pop(thread, false);
    }
    cwrap_end_slow_path(&slow);
}

void cwrap_flush_output(struct thread *thread) {
    if (cwrap_tracer.output == TO_LOG) cwrap_log_flush(thread);
    if (cwrap_tracer.output == TO_TRACE) cwrap_trace_flush(thread);
}

void cwrap_control_slowly(const struct registers *at) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    thread->sp = at->rsp;
    if (at->control == CONTROL_LEAVE) cwrap_flush_output(thread);
    else cwrap_settle_control(thread, at);
    cwrap_end_slow_path(&slow);
}
