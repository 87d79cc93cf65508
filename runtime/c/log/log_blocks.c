/* The runtime's own work appears in the log as calls of functions named cwrap_log_*. All of this needs the lock. */
#include "core/event.h"
#include "core/stack.h"
#include "log/log.h"

enum own_function { SHOW, STATS, VERBOSITY_SET, QUIET_UNTIL };
static const char *const own_names[] = {"cwrap_log_show", "cwrap_log_stats", "cwrap_log_verbosity_set", "cwrap_log_quiet_until"};
static struct function *own_functions[COUNT(own_names)];

void cwrap_add_own_functions(void) {
    for (size_t i = 0; i < COUNT(own_names); i++) own_functions[i] = cwrap_add_function(own_names[i], own_names[i], "cwrap");
}

void cwrap_log_write_parts(struct thread *thread, int kind, const char *const *parts) {
    struct text text = {0};
    while (*parts) cwrap_text_add(&text, *parts++);
    cwrap_log_write_message(thread, kind, (struct span){text.bytes, text.bytes + text.size}, NULL);
    cwrap_release(text.bytes, text.capacity);
}

static bool open_block(struct thread *thread, enum own_function which) {
    struct call call = {.function = own_functions[which], .flags = IS_SHOWN};
    if (!call.function) return false;
    call.number = ++call.function->calls;
    struct frame frame = frame_for(&call, top_of(thread), thread->sp, 0);
    cwrap_log_enter(thread, &frame);
    return cwrap_push(thread, frame);
}

static void note_verbosity_is_ignored(struct thread *thread, enum own_function which) {
    LOG_MESSAGE(thread, MESSAGE_NOTE, "[", own_names[which], "() ignores verbosity!]");
}

static void close_block(struct thread *thread) {
    cwrap_log_exit(thread, false);
    thread->depth--;
}

void cwrap_block_banner(struct thread *thread) {
    const struct settings *settings = &cwrap_settings;
    char room[11][NUMBER_ROOM];
#define NUMBER(place, field) cwrap_decimal(room[place], MIN(settings->field, INT64_MAX))
#define STRING(field, otherwise) settings->field ? settings->field : otherwise
    LOG_MESSAGE(thread, MESSAGE_PLAIN, "cwrap_log_init() {} // CWRAP_LOG: _VERBOSITY_SET=", STRING(verbosity_set, "(null)"),
                " (<verbosity>[={file|function}-<keyword>][/...]) _QUIET_UNTIL=", STRING(quiet_until, "(null)"),
                " _STATS=", NUMBER(0, stats), " _SHOW=", NUMBER(1, show), " _CURT=", NUMBER(2, curt),
                " _FILE=", STRING(log_file, "0"), " _NUM=", NUMBER(3, num), " _COR_ID=", NUMBER(4, cor_id),
                " _LIMIT=", NUMBER(5, log_limit), " _THREAD_ID=", NUMBER(6, thread_id), " _STACK_PTR=", NUMBER(7, stack_ptr),
                " _TIMESTAMP=", NUMBER(8, timestamp), " _UNWIND=", NUMBER(9, unwind), " _ON_VALGRIND=", NUMBER(10, on_valgrind));
}

void cwrap_block_verbosity_set(struct thread *thread, const char *source, const char *clauses) {
    if (!open_block(thread, VERBOSITY_SET)) return;
    LOG_MESSAGE(thread, MESSAGE_PARAMETERS, "verbosity=", clauses);
    note_verbosity_is_ignored(thread, VERBOSITY_SET);
    cwrap_apply_clauses(thread, source, clauses);
    close_block(thread);
    cwrap_reconsider_all();
}

void cwrap_block_quiet_until(struct thread *thread, const char *name) {
    if (!open_block(thread, QUIET_UNTIL)) return;
    LOG_MESSAGE(thread, MESSAGE_PARAMETERS, "name=", name);
    LOG_MESSAGE(thread, MESSAGE_NOTE, "going quiet until function ", name, "()");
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
                           void list(struct thread *, const struct function *, const char *which, const char *of)) {
    struct groups groups = {.capacity = 2 * (size_t)cwrap_registry.count + 1};
    groups.table = cwrap_allocate(groups.capacity * sizeof *groups.table);
    if (!groups.table) return;
    EACH_FUNCTION(function) group_of(groups, function)->size++;
    EACH_FUNCTION(function) {
        char which[NUMBER_ROOM], of[NUMBER_ROOM];
        struct group *group = group_of(groups, function);
        list(thread, function, cwrap_decimal(which, ++group->listed), cwrap_decimal(of, group->size));
    }
    cwrap_release(groups.table, groups.capacity * sizeof *groups.table);
}

static uint64_t counted_calls(const struct function *function) { return function->calls - function->quiet_calls; }

static void list_calls(struct thread *thread, const struct function *function, const char *which, const char *of) {
    char calls[NUMBER_ROOM];
    if (!counted_calls(function)) return;
    LOG_MESSAGE(thread, MESSAGE_LINE, cwrap_decimal(calls, counted_calls(function)), " calls to ", which, " of ", of,
                " function variation(s) for ", function->name, "()",
                function->is_undercounted ? " [and more, while it was off for being past the limit]" : "");
}

void cwrap_block_stats(struct thread *thread) {
    char room[3][NUMBER_ROOM];
    uint64_t calls = 0, called = 0;
    if (!open_block(thread, STATS)) return;
    note_verbosity_is_ignored(thread, STATS);
    each_variation(thread, list_calls);
    EACH_FUNCTION(function) calls += counted_calls(function), called += counted_calls(function) != 0;
    LOG_MESSAGE(thread, MESSAGE_LINE, cwrap_decimal(room[0], calls), " calls to ", cwrap_decimal(room[1], called), " of ",
                cwrap_decimal(room[2], cwrap_registry.count), " functions instrumented");
    close_block(thread);
}

static void list_function(struct thread *thread, const struct function *function, const char *which, const char *of) {
    char id[NUMBER_ROOM], level[NUMBER_ROOM];
    LOG_MESSAGE(thread, MESSAGE_LINE, "#", cwrap_decimal(id, function->id), ": verbosity ", cwrap_decimal(level, function->level),
                " for ", which, " of ", of, " function variation(s) for ", function->name, "() from ", function->file);
}

void cwrap_block_show(struct thread *thread) {
    if (!open_block(thread, SHOW)) return;
    LOG_MESSAGE(thread, MESSAGE_PARAMETERS, "func_addr=(nil)");
    each_variation(thread, list_function);
    close_block(thread);
}
