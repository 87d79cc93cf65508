#include "log/log.h"

#include "core/stack.h"
#include "log/log_line.h"

#define MARGIN_ROOM (PREFIX_ROOM + 5 * NUMBER_ROOM)

/* Where a line's call stood, and when. */
struct moment {
    uint64_t sp, time;
};

static struct moment this_moment(const struct thread *thread) {
    return (struct moment){thread->sp, cwrap_settings.timestamp ? cwrap_log_age() : 0};
}

static void update_margin(struct thread *thread) {
    struct log_thread *log = log_of(thread);
    struct log_stack *stack = log_stack_of(thread->stack);
    if (stack->quiet_spells != cwrap_tracer.quiet_spells) {
        stack->quiet_spells = cwrap_tracer.quiet_spells;
        stack->indent_base = 0;
        for (uint32_t depth = 1; depth <= thread->depth; depth++)
            stack->indent_base += !!(thread->frames[depth].state & IS_QUIET);
    }
    log->indent_base = stack->indent_base;
    char *to = log->prefix;
    if (cwrap_settings.thread_id) to = put_literal(put_padded(put_literal(to, "T"), thread->tid, 5, '0'), " ");
    if (cwrap_settings.cor_id) to = put_literal(put_signed(put_literal(to, "C"), thread->stack->label), " ");
    log->prefix_size = to - log->prefix;
}

static char *put_stack_use(char *to, struct stack *stack, uint64_t sp) {
    char use[NUMBER_ROOM];
    uint64_t *first_sp = &log_stack_of(stack)->first_sp;
    if (!*first_sp) *first_sp = sp;
    int size = put_signed(use, sp ? sp - *first_sp : 0) - use;
    to = put_literal(put_signed(put_literal(to, "SP"), stack->label), " ");
    return put_literal(put_bytes(put_indent(to, MAX(7 - size, 0)), use, size), " ");
}

static char *begin_line(struct thread *thread, uint32_t depth, struct moment moment, size_t room) {
    static uint64_t lines;
    update_margin(thread);
    size_t indent = indent_at(thread, depth);
    char *to = cwrap_text_room(&log_of(thread)->line, MARGIN_ROOM + indent + room + PUNCTUATION_ROOM);
    if (!to) return NULL;
    if (cwrap_settings.num) to = put_literal(put_number(put_literal(to, "#"), ++lines), " ");
    to = put_prefix(to, thread);
    if (cwrap_settings.stack_ptr) to = put_stack_use(to, thread->stack, moment.sp);
    if (cwrap_settings.timestamp) {
        to = put_literal(put_number(to, moment.time / 1000000000), ".");
        to = put_literal(put_padded(to, moment.time / 1000 % 1000000, 6, '0'), "s ");
    }
    return put_indent(to, indent);
}

static void end_line(struct thread *thread, const char *end) {
    const char *start = log_of(thread)->line.bytes;
    cwrap_log_write(thread, start, end - start);
}

static void keep_order(struct thread *thread, uint32_t state) {
    /* A handler may have interrupted putchar, which takes no lock. */
    if (cwrap_log_shares_stdout() && !(state & IN_HANDLER)) cwrap_flush_stdout(thread);
}

static size_t held_size(const struct thread *thread) {
    const struct log_thread *log = log_of(thread);
    return log->parameters.size + log->notes.size + log->result.size;
}

static void drop_held(struct thread *thread) {
    struct log_thread *log = log_of(thread);
    log->parameters.size = log->notes.size = log->result.size = 0;
    thread->is_pending = log->has_result = log->holds_text = false;
}

static void write_pending(struct thread *thread, enum ending ending) {
    const struct frame *frame = innermost_shown(thread);
    const struct function *function = function_of(frame->function);
    struct moment entry = {frame->sp, log_of(thread)->entry_time};
    char *to = begin_line(thread, shown_depth(frame) - 1, entry, function->name_size + held_size(thread));
    if (to) end_line(thread, put_curt_entry(to, function, frame->number, log_of(thread), ending));
}

static void write_item(struct thread *thread, const char *lead, struct span text, const struct function *stray) {
    size_t room = span_size(text) * ESCAPE_GROWTH + (stray ? stray->name_size : 0);
    char *to = begin_line(thread, shown_depth(top_of(thread)), this_moment(thread), room);
    if (!to) return;
    to = cwrap_put_escaped(put_string(to, lead), text, false);
    if (stray) to = put_literal(put_name(put_literal(to, " // in "), stray), "()");
    end_line(thread, put_literal(to, "\n"));
}

/* Writes what a curt log is holding back. */
static void flush_held(struct thread *thread) {
    struct log_thread *log = log_of(thread);
    struct text *result = &log->result;
    if (thread->is_pending) write_pending(thread, LEFT_OPEN);
    if (log->has_result) write_item(thread, "- return ", (struct span){result->bytes, result->bytes + result->size}, NULL);
    drop_held(thread);
}

static void write_new_name(struct thread *thread) {
    bool had_name = thread->name[0];
    bool has_changed = cwrap_read_thread_name(thread);
    if (has_changed && (had_name || !cwrap_is_process_name(thread->name))) {
        flush_held(thread);
        write_item(thread, "- thread name: ", span_of(thread->name), NULL);
    }
}

void cwrap_log_enter(struct thread *thread, const struct frame *frame) {
    static bool has_noted_depth;
    struct log_thread *log = log_of(thread);
    const struct function *function = function_of(frame->function);
    flush_held(thread);
    keep_order(thread, frame->state);
    if (cwrap_settings.thread_id) write_new_name(thread);
    if (shown_depth(frame) > DEEPEST_INDENT + log->indent_base && !EXCHANGE(has_noted_depth, true))
        write_item(thread, "- ", span_of("[calls deeper than this get no more indent]"), NULL);
    if (cwrap_settings.curt) {
        thread->is_pending = true;
        log->entry_time = this_moment(thread).time;
        return;
    }
    char *to = begin_line(thread, shown_depth(frame) - 1, this_moment(thread), function->name_size);
    if (to) end_line(thread, put_long_entry(to, function, frame->number));
}

void cwrap_log_exit(struct thread *thread, bool was_unwound) {
    const struct frame *frame = top_of(thread);
    const struct function *function = function_of(frame->function);
    if (cwrap_settings.thread_id && shown_depth(frame) == 1) write_new_name(thread);
    if (thread->is_pending) {
        write_pending(thread, was_unwound ? FOLDED_UNWOUND : FOLDED);
    } else {
        keep_order(thread, frame->state);
        char *to = begin_line(thread, shown_depth(frame), this_moment(thread), function->name_size + held_size(thread));
        if (to) end_line(thread, put_exit(to, function, log_of(thread), was_unwound));
    }
    drop_held(thread);
}

static void hold_text(struct thread *thread, struct text *held, const char *separator, struct span text) {
    if (held->size) cwrap_text_add(held, separator);
    char *to = cwrap_text_room(held, span_size(text) * ESCAPE_GROWTH);
    if (to) held->size = cwrap_put_escaped(to, text, false) - held->bytes;
    log_of(thread)->holds_text = true;
}

static bool try_to_hold(struct thread *thread, int kind, struct span text) {
    struct log_thread *log = log_of(thread);
    if (kind == MESSAGE_RESULT) {
        if (log->has_result) flush_held(thread);
        hold_text(thread, &log->result, "", text);
        log->has_result = true;
        return true;
    }
    if (!thread->is_pending || kind > MESSAGE_NOTE) return false;
    if (kind == MESSAGE_PARAMETERS) hold_text(thread, &log->parameters, ", ", text);
    else hold_text(thread, &log->notes, " ", text);
    return true;
}

void cwrap_log_write_message(struct thread *thread, int kind, struct span text, const struct function *stray) {
    if (cwrap_settings.curt && !stray && try_to_hold(thread, kind, text)) return;
    flush_held(thread);
    keep_order(thread, top_of(thread)->state);
    if (kind == MESSAGE_PLAIN) {
        char *to = cwrap_text_room(&log_of(thread)->line, span_size(text) * ESCAPE_GROWTH + 1);
        if (to) end_line(thread, put_literal(cwrap_put_escaped(to, text, true), "\n"));
    } else {
        bool could_mislead = kind != MESSAGE_LINE && shown_depth(top_of(thread));
        write_item(thread, kind == MESSAGE_RESULT ? "- return " : "- ", cwrap_span_cut(&text, '\n'),
                   could_mislead ? stray : NULL);
        while (span_size(text)) write_item(thread, "- ", cwrap_span_cut(&text, '\n'), NULL);
    }
}

static bool holds_line(const struct thread *thread) {
    return thread->run == cwrap_tracer.run && (*thread->word & PENDING || log_of(thread)->has_result);
}

/* In a curt log the slow path holds the lock, so other threads wait to begin theirs. */
static void flush_other_threads(struct thread *thread) {
    bool halted = false;
    EACH_THREAD(other) {
        if (other == thread || !holds_line(other)) continue;
        if (!halted && other->has_rseq) {
            halted = cwrap_halt_fast_paths();
            if (!halted) return;
        }
        cwrap_unpack_word(other);
        flush_held(other);
        cwrap_pack_word(other);
    }
}

void cwrap_log_flush(struct thread *thread) {
    cwrap_log_close_window(false);
    flush_held(thread);
    if (cwrap_settings.curt) flush_other_threads(thread);
}

static void log_start_thread(struct thread *thread) {
    log_of(thread)->catches_crashes = false;
    if (cwrap_settings.curt) cwrap_catch_crashes(thread);
}

/* Whether a line depends on more than the call. */
static bool lines_need_slow_path(void) {
    return cwrap_settings.num || cwrap_settings.stack_ptr || cwrap_settings.timestamp || cwrap_settings.unwind;
}

static void log_end_slow_path(struct thread *thread) {
    update_margin(thread);
    thread->limit = lines_need_slow_path() ? 0 : cwrap_log_window_limit(thread);
}

static bool log_write_entry(struct thread *thread, UNUSED const struct call *call, const struct frame *frame,
                            UNUSED const struct registers *at) {
    cwrap_log_enter(thread, frame);
    return cwrap_push(thread, frame);
}

static void log_write_exit(struct thread *thread, const struct registers *at) {
    if (at && cwrap_settings.unwind) cwrap_check_unwinding(thread);
    cwrap_log_exit(thread, !at);
}

struct output cwrap_log_output;

void cwrap_fill_log_output(void) {
    struct output *output = &cwrap_log_output;
    output->traits_of = cwrap_level_traits;
    output->after_fork = cwrap_log_after_fork;
    output->close = cwrap_log_close;
    output->reset_thread = drop_held;
    output->start_thread = log_start_thread;
    output->end_slow_path = log_end_slow_path;
    output->leave_stack = flush_held;
    output->enter = log_write_entry;
    output->exit = log_write_exit;
    output->flush = cwrap_log_flush;
}
