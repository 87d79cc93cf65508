/* Writes events on the slow path. */
#include "core/exceptions.h"
#include "core/stack.h"
#include "record/measure.h"

#define CUT_MARK " [cut]"
#define BYTES_UNTIL_NAME_CHECK 64

static uint64_t take_delta(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    uint64_t delta = cwrap_trace.timed ? lane->now - lane->tick : 0;
    lane->tick += delta;
    return delta;
}

/* Tells readers that they lose sight of the current stack here. Its next context will name all its open calls. */
static void write_pause(struct thread *thread) {
    char *to = cwrap_lane_room(thread, EVENT_HEAD_ROOM);
    if (!to) return;
    to = cwrap_put_time(to, take_delta(thread));
    cwrap_lane_commit(thread, end_operation(to, OP_PAUSE, to + 2));
    cwrap_keep_events(thread);
    recorded_stack_of(thread->stack)->known_in_process = 0;
    lane_of(thread)->needs_context = true;
}

/* Each thread notices a pause by itself, at its next event. One that sleeps through it has lost nothing. */
static bool skips_events(struct thread *thread) {
    if (!lane_of(thread)->is_paused) return false;
    uint32_t known_in = recorded_stack_of(thread->stack)->known_in_process;
    if (known_in && known_in == cwrap_trace.process) write_pause(thread);
    return true;
}

void cwrap_trace_pause(struct thread *thread, bool is_paused) {
    lane_of(thread)->is_paused = is_paused;
    if (is_paused) write_pause(thread);
    else cwrap_lane_room(thread, 0);
}

/* When the recording last resumed, or 0 while the threads are being told. */
static uint64_t resumed_at;

void cwrap_trace_begin_resume(void) { STORE(resumed_at, 0); }
void cwrap_trace_end_resume(void) { STORE(resumed_at, trace_clock()); }

/* A thread learns of a resume at its next event. Its calls were open all the while, so they begin at the resume. */
static void catch_up_with_resume(struct thread *thread, uint64_t last_seen) {
    struct lane *lane = lane_of(thread);
    uint64_t now = lane->now, resumed = LOAD(resumed_at);
    if (resumed <= last_seen || resumed > now || !lane->needs_context) return;
    if (!thread->serial || thread->suspended_at || !shown_depth(top_of(thread))) return;
    lane->now = MAX(resumed, lane->tick);
    cwrap_lane_room(thread, 0);
    lane->now = now;
}

/* In lockstep, what the program has printed so far comes out before the follower prints this event. */
static char *begin_event(struct thread *thread, size_t size) {
    struct lane *lane = lane_of(thread);
    if (skips_events(thread)) return NULL;
    if (cwrap_lockstep_is_due(false)) {
        lane->checks_name = true;
        if (!(top_of(thread)->state & IN_HANDLER) && !lane->is_entering_handler) cwrap_flush_stdout(thread);
    }
    return cwrap_lane_room(thread, EVENT_HEAD_ROOM + size);
}

static struct opening write_call(struct thread *thread, const struct call *call, const struct capture *capture) {
    struct lane *lane = lane_of(thread);
    lane->is_entering_handler = call->flags & IN_HANDLER;
    char *to = begin_event(thread, 0);
    lane->is_entering_handler = false;
    if (!to) return (struct opening){0};
    struct opening opening = opening_for(thread, call, lane->now, lane->tick, *used_of(thread));
    cwrap_lane_commit(thread, cwrap_put_call(to, take_delta(thread), call, capture));
    return opening;
}

/* Writes an operation of a number, unless that is 0, and of a string made of the spans, if there are any. */
static void write_operation(struct thread *thread, int operation, uint64_t number, const struct span *spans, size_t count) {
    char head[2 * VARINT_ROOM], *head_end = number ? put_varint(head, number) : head, *end;
    size_t size = 0;
    for (size_t i = 0; i < count; i++) size += span_size(spans[i]);
    if (count) head_end = put_varint(head_end, size);
    char *to = begin_event(thread, size);
    if (!to) return;
    to = cwrap_begin_operation(cwrap_put_time(to, take_delta(thread)), operation, head_end - head + size, &end);
    to = put_bytes(to, head, head_end - head);
    for (size_t i = 0; i < count; i++) to = put_bytes(to, spans[i].start, span_size(spans[i]));
    cwrap_lane_commit(thread, end);
}

static void write_return(struct thread *thread) {
    char *to = begin_event(thread, 0);
    if (to) cwrap_lane_commit(thread, put_return(to, take_delta(thread)));
}

static void write_values(struct thread *thread, const struct capture *capture) {
    const char *bytes = (const char *)capture->bytes;
    write_operation(thread, OP_VALUES, capture->entry, &(struct span){bytes, bytes + capture->size}, 1);
}

/* What the capture plan wants of this site, if anything. */
static const struct capture *capture_at(struct thread *thread, const struct registers *at) {
    struct lane *lane = lane_of(thread);
    if (!(function_of(at->slot.function)->traits & CAPTURED)) return NULL;
    if (!lane->capture) lane->capture = cwrap_allocate(sizeof *lane->capture + CAPTURE_BYTES);
    if (!lane->capture) return NULL;
    *lane->capture =
        (struct capture){.bytes = (uint8_t *)(lane->capture + 1), .room = CAPTURE_BYTES, .on_entry = top_of(thread)->on_entry};
    cwrap_capture(at, lane->capture);
    return lane->capture;
}

/* The values follow the push, since a chunk that starts with them must name their call as open. */
static bool trace_write_entry(struct thread *thread, const struct call *call, const struct frame *frame,
                              const struct registers *at) {
    const struct capture *capture = capture_at(thread, at);
    struct opening opening = write_call(thread, call, capture);
    if (!cwrap_push(thread, frame)) return false;
    if (call->function->traits & MEASURED) *opening_of(thread, top_of(thread)) = opening;
    if (capture && capture->has_values) write_values(thread, capture);
    return true;
}

static void write_end(struct thread *thread, const struct registers *at) {
    const char *thrown = cwrap_thrown_type(thread->stack, top_of(thread));
    if (thrown) write_operation(thread, OP_THROWN, 0, (struct span[]){span_of(thrown)}, 1);
    if (!at) {
        write_operation(thread, OP_UNWOUND, 0, NULL, 0);
        return;
    }
    const struct capture *capture = thrown ? NULL : capture_at(thread, at);
    if (capture && capture->has_values) write_values(thread, capture);
    write_return(thread);
}

static void trace_write_exit(struct thread *thread, const struct registers *at) {
    const struct lane *lane = lane_of(thread);
    struct frame *frame = top_of(thread);
    const struct function *function = function_of(frame->function);
    if (function->traits & MEASURED && !lane->is_paused && is_slow(function, opening_of(thread, frame), lane->now)) {
        uint64_t number = cwrap_reserve_snapshot();
        cwrap_note_snapshot(thread, number, MESSAGE_NOTE, "slow");
        write_end(thread, at);
        cwrap_request_snapshot(thread, number, frame, "");
    } else if (!cwrap_drop_if_short(thread)) {
        write_end(thread, at);
    }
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

static void write_limit(struct thread *thread, const struct function *function) {
    write_operation(thread, OP_LIMIT, function->id, NULL, 0);
    cwrap_keep_events(thread);
}

void cwrap_trace_fork(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    cwrap_lock();
    cwrap_announce_process();
    cwrap_unlock();
    lane->child_process = ADD(cwrap_trace.header->processes, 1);
    lane->needs_context |= !cwrap_trace.timed; /* brings the tick up to date */
    write_operation(thread, OP_FORK, lane->child_process, NULL, 0);
    cwrap_keep_events(thread);
}

static bool is_in_trace(const struct thread *thread) { return lane_of(thread)->has_chunk && thread->name[0]; }

static void end_thread(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    if (!is_in_trace(thread)) return;
    lane->checks_name = true;
    write_operation(thread, OP_THREAD_END, 0, NULL, 0);
    cwrap_count_discarded(thread);
    cwrap_lane_finish(thread);
    lane->needs_context = true;
}

static void flush(struct thread *thread) {
    lane_of(thread)->checks_name = true;
    if (is_in_trace(thread) && !lane_of(thread)->is_paused) cwrap_lane_room(thread, 0);
    cwrap_keep_events(thread);
    cwrap_count_discarded(thread);
    cwrap_refine_clock();
}

static void set_limit(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    thread->limit = 0;
    if (!lane->has_chunk || lane->needs_context || cwrap_lockstep_is_due(false)) return;
    thread->limit = lane->chunk_size - sizeof(uint32_t);
    /* Threads mostly get their names just after they start. */
    if (lane->early_name_checks) {
        lane->early_name_checks--;
        lane->checks_name = true;
        thread->limit = MIN(thread->limit, *used_of(thread) + (lane->early_name_checks ? 1 : BYTES_UNTIL_NAME_CHECK));
    }
}

/* The fast path keeps the time of the last event in the innermost frame. */
static void begin_slow_path(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    if (lane->has_chunk && cwrap_trace.timed) lane->tick = top_of(thread)->tick;
    uint64_t last_seen = lane->now;
    lane->now = MAX(trace_clock(), lane->tick);
    if (lane->is_paused) catch_up_with_resume(thread, last_seen);
    lane->is_paused = LOAD(cwrap_tracer.is_paused);
}

static void trace_end_slow_path(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    skips_events(thread); /* before the fast path skips any */
    bool has_written = EXCHANGE(lane->has_written, false);
    if (has_written && cwrap_lockstep_is_due(true)) cwrap_ask_follower();
    set_limit(thread);
    top_of(thread)->tick = lane->tick;
}

static void reset_thread(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    lane->has_chunk = lane->is_discarding = lane->is_paused = false;
    lane->written = lane->tick = lane->sequence = 0;
}

static void trace_start_thread(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    lane->needs_context = true;
    lane->early_name_checks = 2;
}

static void enter_stack(struct thread *thread) { lane_of(thread)->needs_context = true; }

struct output cwrap_trace_output, cwrap_counts_output;

/* The core adds to the counters itself, so for those a thread has nothing to write. */
void cwrap_fill_trace_outputs(void) {
    struct output *events = &cwrap_trace_output, *counts = &cwrap_counts_output;
    counts->traits_of = cwrap_filter_traits;
    events->traits_of = cwrap_recording_traits;
    events->after_fork = counts->after_fork = cwrap_trace_after_fork;
    events->close = counts->close = cwrap_trace_close;
    events->mark = counts->mark = cwrap_trace_mark;
    events->reset_thread = reset_thread;
    events->start_thread = trace_start_thread;
    events->end_thread = end_thread;
    events->begin_slow_path = begin_slow_path;
    events->end_slow_path = trace_end_slow_path;
    events->enter_stack = enter_stack;
    events->enter = trace_write_entry;
    events->exit = trace_write_exit;
    events->pass_limit = write_limit;
    events->flush = flush;
}
