/* The runtime's own work appears in the log as calls of functions named cwrap_log_*. All of this needs the lock. */
#include <stdarg.h>

#include "core/event.h"
#include "core/stack.h"
#include "log/log.h"

enum own_function { SHOW, STATS, VERBOSITY_SET, QUIET_UNTIL };
static const char own_names[][sizeof "cwrap_log_verbosity_set"] = {"cwrap_log_show", "cwrap_log_stats", "cwrap_log_verbosity_set",
                                                                   "cwrap_log_quiet_until"};
static struct function *own_functions[COUNT(own_names)];

void cwrap_add_own_functions(void) {
    for (size_t i = 0; i < COUNT(own_names); i++) own_functions[i] = cwrap_add_function(own_names[i], own_names[i], "cwrap");
}

void cwrap_log_write_format(struct thread *thread, int kind, const char *format, ...) {
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    while (*format) {
        char room[NUMBER_ROOM];
        const char *piece = room;
        if (*format != '%') {
            room[0] = *format++;
            room[1] = 0;
        } else if (format[1] == 's') {
            piece = va_arg(arguments, const char *);
            format += sizeof "%s" - 1;
        } else {
            uint64_t number = va_arg(arguments, uint64_t);
            cwrap_decimal(room, MIN(number, INT64_MAX));
            format += sizeof "%lu" - 1;
        }
        cwrap_text_add(&text, piece);
    }
    va_end(arguments);
    cwrap_log_write_message(thread, kind, (struct span){text.bytes, text.bytes + text.size}, NULL);
    cwrap_release(text.bytes, text.capacity);
}

static bool open_block(struct thread *thread, enum own_function which) {
    struct call call = {.function = own_functions[which], .flags = IS_SHOWN};
    if (!call.function) return false;
    call.number = ++call.function->calls;
    struct frame frame = frame_for(&call, top_of(thread), thread->sp, 0);
    cwrap_log_enter(thread, &frame);
    return cwrap_push(thread, &frame);
}

static void note_verbosity_is_ignored(struct thread *thread, enum own_function which) {
    cwrap_log_write_format(thread, MESSAGE_NOTE, "[%s() ignores verbosity!]", own_names[which]);
}

static void close_block(struct thread *thread) {
    cwrap_log_exit(thread, false);
    thread->depth--;
}

void cwrap_block_banner(struct thread *thread) {
    const struct settings *set = &cwrap_settings;
    cwrap_log_write_format(
        thread, MESSAGE_PLAIN,
        "cwrap_log_init() {} // CWRAP_LOG: _VERBOSITY_SET=%s (<verbosity>[={file|function}-<keyword>][/...]) "
        "_QUIET_UNTIL=%s _STATS=%lu _SHOW=%lu _CURT=%lu _FILE=%s _NUM=%lu _COR_ID=%lu _LIMIT=%lu _THREAD_ID=%lu "
        "_STACK_PTR=%lu _TIMESTAMP=%lu _UNWIND=%lu _ON_VALGRIND=%lu",
        set->verbosity_set ? set->verbosity_set : "(null)", set->quiet_until ? set->quiet_until : "(null)", set->stats, set->show,
        set->curt, set->log_file ? set->log_file : "0", set->num, set->cor_id, set->log_limit, set->thread_id, set->stack_ptr,
        set->timestamp, set->unwind, set->on_valgrind);
}

void cwrap_block_verbosity_set(struct thread *thread, const char *source, const char *clauses) {
    if (!open_block(thread, VERBOSITY_SET)) return;
    cwrap_log_write_format(thread, MESSAGE_PARAMETERS, "verbosity=%s", clauses);
    note_verbosity_is_ignored(thread, VERBOSITY_SET);
    cwrap_apply_clauses(thread, source, clauses);
    close_block(thread);
    cwrap_reconsider_all();
}

void cwrap_block_quiet_until(struct thread *thread, const char *name) {
    if (!open_block(thread, QUIET_UNTIL)) return;
    cwrap_log_write_format(thread, MESSAGE_PARAMETERS, "name=%s", name);
    cwrap_log_write_format(thread, MESSAGE_NOTE, "going quiet until function %s()", name);
    note_verbosity_is_ignored(thread, QUIET_UNTIL);
    close_block(thread);
    cwrap_wait_for(name);
}

/* Functions that share a short name are its variations. */
struct group {
    const char *name;
    uint32_t size, listed;
};

struct groups {
    struct group *table;
    size_t capacity;
};

static struct group *group_of(struct groups groups, const struct function *function) {
    for (size_t place = string_hash(function->name);; place++) {
        struct group *group = &groups.table[place % groups.capacity];
        if (!group->name) group->name = function->name;
        if (same_string(group->name, function->name)) return group;
    }
}

static void each_variation(struct thread *thread,
                           void list(struct thread *, const struct function *, uint64_t which, uint64_t of)) {
    struct groups groups = {.capacity = 2 * (size_t)cwrap_registry.count + 1};
    groups.table = cwrap_allocate(groups.capacity * sizeof *groups.table);
    if (!groups.table) return;
    EACH_FUNCTION(function) group_of(groups, function)->size++;
    EACH_FUNCTION(function) {
        struct group *group = group_of(groups, function);
        list(thread, function, ++group->listed, group->size);
    }
    cwrap_release(groups.table, groups.capacity * sizeof *groups.table);
}

static uint64_t counted_calls(const struct function *function) { return function->calls - function->quiet_calls; }

static void list_calls(struct thread *thread, const struct function *function, uint64_t which, uint64_t of) {
    if (!counted_calls(function)) return;
    cwrap_log_write_format(thread, MESSAGE_LINE, "%lu calls to %lu of %lu function variation(s) for %s()%s",
                           counted_calls(function), which, of, function->name,
                           function->is_undercounted ? " [and more, while it was off for being past the limit]" : "");
}

void cwrap_block_stats(struct thread *thread) {
    uint64_t calls = 0, called = 0;
    if (!open_block(thread, STATS)) return;
    note_verbosity_is_ignored(thread, STATS);
    each_variation(thread, list_calls);
    EACH_FUNCTION(function) calls += counted_calls(function), called += counted_calls(function) != 0;
    cwrap_log_write_format(thread, MESSAGE_LINE, "%lu calls to %lu of %lu functions instrumented", calls, called,
                           (uint64_t)cwrap_registry.count);
    close_block(thread);
}

static void list_function(struct thread *thread, const struct function *function, uint64_t which, uint64_t of) {
    cwrap_log_write_format(thread, MESSAGE_LINE, "#%lu: verbosity %lu for %lu of %lu function variation(s) for %s() from %s",
                           (uint64_t)function->id, (uint64_t)function->level, which, of, function->name, function->file);
}

void cwrap_block_show(struct thread *thread) {
    if (!open_block(thread, SHOW)) return;
    cwrap_log_write_format(thread, MESSAGE_PARAMETERS, "func_addr=(nil)");
    each_variation(thread, list_function);
    close_block(thread);
}
