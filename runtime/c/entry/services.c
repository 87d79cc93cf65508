/* The active runtime's side of the functions in api.c. */
#include "core/stack.h"
#include "entry/control.h"
#include "entry/lifetime.h"
#include "entry/tracing.h"
#include "log/log.h"
#include "record/trace.h"

/* The function's innermost call, unless a shown call of another is inside that. Null if it began while the function was off. */
static const struct frame *frame_of(const struct thread *thread, const struct function *function) {
    uint32_t depth = LOAD(thread->depth);
    for (const struct frame *frames = LOAD(thread->frames); depth; depth--) {
        if (frames[depth].function == function->id) return &frames[depth];
        if (frames[depth].state & IS_SHOWN) break;
    }
    return NULL;
}

static bool is_logged(const struct thread *thread, const struct function *function) {
    const struct frame *frame = frame_of(thread, function);
    if (frame) return frame->state & IS_SHOWN;
    /* This call began before CWRAP_FROM was met. A reader with that filter drops its messages too. */
    if (cwrap_output_kind == TO_TRACE && cwrap_settings.from) return false;
    return function->wanted && !function->is_past_limit && passes_filters(function, top_of(thread)->state);
}

/* A macro has seen the slot's flags with a plain load, which orders nothing. */
ALWAYS_INLINE const struct function *function_with(const void *record) {
    (void)ACQUIRE(slot_of(record)->flags);
    return function_of(slot_of(record)->function);
}

static int wants(const void *record) {
    const struct function *function = function_with(record);
    struct thread *thread = current_thread();
    struct slow_path slow;
    if (!cwrap_tracer.running || cwrap_tracer.waiting || cwrap_output_kind == TO_COUNTS) return false;
    if (cwrap_tracer.is_paused) return false;
    bool is_up_to_date = thread && thread->generation == cwrap_live.generation && !thread->cor_id_address;
    if (is_up_to_date) return is_logged(thread, function);
    thread = cwrap_begin_slow_path(&slow);
    if (!thread) return false;
    cwrap_follow_cor_id(thread);
    bool answer = is_logged(thread, function);
    cwrap_end_slow_path(&slow);
    return answer;
}

static struct thread *begin_request(struct slow_path *slow) {
    cwrap_start_on_demand();
    struct thread *thread = cwrap_begin_slow_path(slow);
    if (!thread) return NULL;
    cwrap_follow_cor_id(thread);
    if (thread->depth) thread->sp = top_of(thread)->sp;
    return thread;
}

static void message(const void *record, int kind, const char *text, size_t size) {
    struct slow_path slow;
    struct thread *thread = begin_request(&slow);
    if (!thread) return;
    const struct function *function = record ? function_with(record) : NULL;
    const struct function *stray = function && innermost_shown(thread)->function != function->id ? function : NULL;
    struct span span = {text, text + size};
    if (!cwrap_tracer.waiting && cwrap_output_kind == TO_LOG) cwrap_log_write_message(thread, kind, span, stray);
    if (!cwrap_tracer.waiting && cwrap_output_kind == TO_TRACE) cwrap_trace_message(thread, kind, span, stray);
    cwrap_end_slow_path(&slow);
}

/* A thread's last few results stay valid, so that one message can hold several. */
static char *scratch(size_t size) {
    uint64_t mask = cwrap_block_signals();
    cwrap_notice_fork();
    struct thread *thread = cwrap_find_thread();
    char *room = thread ? cwrap_text_room(&thread->scratch[thread->scratches++ % COUNT(thread->scratch)], size) : NULL;
    cwrap_restore_signals(mask);
    return room;
}

/* A recording has its own filters, so these requests leave it alone. */
static void change_log(void change(struct thread *, const char *), const char *argument) {
    struct slow_path slow;
    struct thread *thread = begin_request(&slow);
    if (!thread) return;
    cwrap_lock();
    if (cwrap_output_kind != TO_LOG) cwrap_mark_output(TRACE_LEVELS_IGNORED);
    else if (argument) change(thread, argument);
    cwrap_unlock();
    cwrap_end_slow_path(&slow);
}

static void set_levels(struct thread *thread, const char *clauses) {
    cwrap_block_verbosity_set(thread, "cwrap_log_verbosity_set", clauses);
}
static void list_stats(struct thread *thread, UNUSED const char *nothing) { cwrap_block_stats(thread); }

static void verbosity_set(const char *clauses) { change_log(set_levels, clauses); }
static void quiet_until(const char *name) { change_log(cwrap_block_quiet_until, name); }
static void stats(void) { change_log(list_stats, ""); }

static void verbosity_changed(int verbosity) {
    if (verbosity == cwrap_tracer.verbosity) return;
    cwrap_tracer.verbosity = verbosity;
    cwrap_start_on_demand();
    uint64_t mask = cwrap_begin_critical_section();
    EACH_MODULE(module)
        if (module->note) *module_of(module->note)->verbosity = cwrap_tracer.verbosity;
    if (cwrap_tracer.running && cwrap_output_kind == TO_LOG) cwrap_reconsider_all();
    else if (cwrap_tracer.running) cwrap_mark_output(TRACE_LEVELS_IGNORED);
    cwrap_end_critical_section(mask);
}

static struct thread *begin_request_of_recording(struct slow_path *slow) {
    struct thread *thread = cwrap_output_kind == TO_LOG ? NULL : cwrap_begin_slow_path(slow);
    if (thread) cwrap_follow_cor_id(thread);
    return thread;
}

static void set_paused(bool is_paused) {
    struct slow_path slow;
    struct thread *thread = is_paused != LOAD(cwrap_tracer.is_paused) ? begin_request_of_recording(&slow) : NULL;
    if (!thread) return;
    if (cwrap_output_kind == TO_TRACE) cwrap_trace_pause(thread, is_paused);
    cwrap_lock();
    if (is_paused) cwrap_mark_output(TRACE_PAUSED);
    else cwrap_trace_begin_resume();
    STORE(cwrap_tracer.is_paused, is_paused);
    cwrap_next_generation();
    if (!is_paused) cwrap_trace_end_resume();
    cwrap_unlock();
    cwrap_end_slow_path(&slow);
}

static void snapshot(const char *why) {
    struct slow_path slow;
    struct thread *thread = begin_request_of_recording(&slow);
    if (!thread) return;
    uint64_t number = cwrap_reserve_snapshot();
    if (cwrap_output_kind == TO_TRACE) {
        cwrap_note_snapshot(thread, number, MESSAGE_LINE, why);
        cwrap_request_snapshot(thread, number, NULL, why);
    }
    cwrap_end_slow_path(&slow);
}

struct services cwrap_services;

/* An initialiser would cost every module a relocation for each pointer. */
void cwrap_fill_services(void) {
    struct services *services = &cwrap_services;
    services->size = sizeof cwrap_services;
    services->join = cwrap_join;
    services->leave = cwrap_leave;
    services->wants = wants;
    services->message = message;
    services->scratch = scratch;
    services->verbosity_set = verbosity_set;
    services->verbosity_changed = verbosity_changed;
    services->quiet_until = quiet_until;
    services->stats = stats;
    services->control = cwrap_handle_request;
    services->pause = set_paused;
    services->snapshot = snapshot;
}
