/* Writes events on the slow path. */
#include "log/log.h"
#include "record/trace.h"

#define CUT_MARK " [cut]"
#define BYTES_UNTIL_NAME_CHECK 64

static uint64_t take_delta(struct thread *thread) {
    uint64_t delta = cwrap_trace.timed ? thread->now - thread->tick : 0;
    thread->tick += delta;
    return delta;
}

/* In lockstep, what the program has printed so far comes out before the follower prints this event. */
static char *begin_event(struct thread *thread, size_t size) {
    if (cwrap_lockstep_is_due(false)) {
        thread->checks_name = true;
        if (!(top_of(thread)->state & IN_HANDLER) && !thread->is_entering_handler) cwrap_flush_stdout(thread);
    }
    return cwrap_lane_room(thread, EVENT_HEAD_ROOM + size);
}

void cwrap_trace_enter(struct thread *thread, const struct call *call, const struct capture *capture) {
    thread->is_entering_handler = call->flags & IN_HANDLER;
    char *to = begin_event(thread, 0);
    thread->is_entering_handler = false;
    if (to) cwrap_lane_commit(thread, put_call(to, take_delta(thread), call, capture));
}

/* Writes an operation of a number, unless that is 0, and of a string made of the spans, if there are any. */
static void write_operation(struct thread *thread, int operation, uint64_t number, const struct span *spans, size_t count) {
    char head[2 * VARINT_ROOM], *head_end = number ? put_varint(head, number) : head, *end;
    size_t size = 0;
    for (size_t i = 0; i < count; i++) size += span_size(spans[i]);
    if (count) head_end = put_varint(head_end, size);
    char *to = begin_event(thread, size);
    if (!to) return;
    to = cwrap_begin_operation(put_time(to, take_delta(thread)), operation, head_end - head + size, &end);
    to = put_bytes(to, head, head_end - head);
    for (size_t i = 0; i < count; i++) to = put_bytes(to, spans[i].start, span_size(spans[i]));
    cwrap_lane_commit(thread, end);
}

void cwrap_trace_exit(struct thread *thread, bool was_unwound) {
    char *to = was_unwound ? NULL : begin_event(thread, 0);
    if (to) cwrap_lane_commit(thread, put_return(to, take_delta(thread)));
    if (was_unwound) write_operation(thread, OP_UNWOUND, 0, NULL, 0);
}

void cwrap_trace_values(struct thread *thread, const struct capture *capture) {
    const char *bytes = (const char *)capture->bytes;
    write_operation(thread, OP_VALUES, capture->entry, &(struct span){bytes, bytes + capture->size}, 1);
}

void cwrap_trace_message(struct thread *thread, int kind, struct span text, const struct function *stray) {
    enum { LONGEST_NAME = 200 };
    size_t longest = cwrap_lane_longest_string() - 2 * LONGEST_NAME, count = 0;
    struct span parts[6];
    /* A message of a call that is not in the trace must not pass for the parameters or result of another. */
    if (stray && kind == MESSAGE_RESULT) parts[count++] = span_of("return ");
    parts[count++] = (struct span){text.start, text.start + MIN(span_size(text), longest)};
    if (span_size(text) > longest) parts[count++] = span_of(CUT_MARK);
    if (stray && kind < MESSAGE_LINE) {
        parts[count++] = span_of(" // in ");
        parts[count++] = (struct span){stray->name, stray->name + MIN(stray->name_size, LONGEST_NAME)};
        parts[count++] = span_of("()");
        kind = MESSAGE_LINE;
    }
    write_operation(thread, OP_MESSAGE, kind, parts, count);
}

void cwrap_trace_limit(struct thread *thread, const struct function *function) { write_operation(thread, OP_LIMIT, function->id, NULL, 0); }

void cwrap_trace_fork(struct thread *thread) {
    cwrap_lock();
    cwrap_announce_process();
    cwrap_unlock();
    thread->child_process = ADD(cwrap_trace.header->processes, 1);
    thread->needs_context |= !cwrap_trace.timed; /* brings the tick up to date */
    write_operation(thread, OP_FORK, thread->child_process, NULL, 0);
}

static bool is_in_trace(const struct thread *thread) { return thread->has_chunk && thread->name[0]; }

void cwrap_trace_thread_end(struct thread *thread) {
    if (!is_in_trace(thread)) return;
    thread->checks_name = true;
    write_operation(thread, OP_THREAD_END, 0, NULL, 0);
    cwrap_count_discarded(thread);
    cwrap_lane_finish(thread);
    thread->needs_context = true;
}

void cwrap_trace_flush(struct thread *thread) {
    thread->checks_name = true;
    if (is_in_trace(thread)) cwrap_lane_room(thread, 0);
    cwrap_count_discarded(thread);
    cwrap_refine_clock();
}

void cwrap_trace_end_slow_path(struct thread *thread) {
    if (EXCHANGE(thread->has_written, false) && cwrap_lockstep_is_due(true)) cwrap_ask_follower();
    thread->limit = 0;
    if (!thread->has_chunk || thread->needs_context || cwrap_lockstep_is_due(false)) return;
    thread->limit = thread->chunk_size - sizeof(uint32_t);
    /* Threads mostly get their names just after they start. */
    if (thread->early_name_checks) {
        thread->early_name_checks--;
        thread->checks_name = true;
        thread->limit = MIN(thread->limit, *used_of(thread) + (thread->early_name_checks ? 1 : BYTES_UNTIL_NAME_CHECK));
    }
}
