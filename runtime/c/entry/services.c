/* The active runtime's side of the functions in api.c. */
#include "core/stack.h"
#include "entry/control.h"
#include "entry/lifetime.h"
#include "entry/tracing.h"
#include "log/log.h"
#include "record/trace.h"

/* The mangled name of a complete-object constructor or destructor, and of its base-object variant. */
static const char *const variant_names[][2] = {{"C1", "C2"}, {"D1", "D2"}};

static bool same_after(const char *a, const char *a_prefix, const char *b, const char *b_prefix) {
    a = after_prefix(a, a_prefix);
    b = after_prefix(b, b_prefix);
    return a && b && same_string(a, b);
}

/* Whether two symbols differ only in which variant they name. */
static bool differ_in_variant(const char *a, const char *b) {
    size_t common = 0;
    while (a[common] && a[common] == b[common]) common++;
    if (!common) return false;
    a += common - 1;
    b += common - 1;
    for (size_t i = 0; i < COUNT(variant_names); i++) {
        const char *complete = variant_names[i][0], *base = variant_names[i][1];
        if (same_after(a, complete, b, base) || same_after(a, base, b, complete)) return true;
    }
    return false;
}

/* A class with virtual bases has two constructors and two destructors from one source, and their macros name just one of each.
   The short names are the demangler's word that the difference is no part of the name, as it is in initADC1 and initADC2. */
static bool is_call_of(const struct frame *frame, const struct function *function) {
    const struct function *called = function_of(frame->function);
    if (called == function) return true;
    return frame->function && differ_in_variant(called->symbol, function->symbol) && same_string(called->name, function->name);
}

/* The function's innermost call, unless a shown call of another is inside that. Null if it began while the function was off. */
static const struct frame *frame_of(const struct thread *thread, const struct function *function) {
    uint32_t depth = LOAD(thread->depth);
    for (const struct frame *frames = LOAD(thread->frames); depth; depth--) {
        if (is_call_of(&frames[depth], function)) return &frames[depth];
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

static int wants(const void *record) {
    const struct function *function = function_of(slot_of(record)->function);
    struct thread *thread = current_thread();
    struct slow_path slow;
    if (!cwrap_tracer.running || cwrap_tracer.waiting || cwrap_output_kind == TO_COUNTS) return false;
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
    const struct function *function = record ? function_of(slot_of(record)->function) : NULL;
    const struct function *stray = function && !is_call_of(innermost_shown(thread), function) ? function : NULL;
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
    if (cwrap_output_kind == TO_LOG && argument) change(thread, argument);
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
    cwrap_end_critical_section(mask);
}

const struct services cwrap_services = {
    .size = sizeof cwrap_services,
    .join = cwrap_join,
    .leave = cwrap_leave,
    .wants = wants,
    .message = message,
    .scratch = scratch,
    .verbosity_set = verbosity_set,
    .verbosity_changed = verbosity_changed,
    .quiet_until = quiet_until,
    .stats = stats,
    .control = cwrap_handle_request,
};
