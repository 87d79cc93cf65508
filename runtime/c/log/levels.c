/* Verbosity: clauses such as 1/9=function-total set the levels of functions. */
#include <limits.h>

#include "log/log.h"

enum scope { EVERYWHERE, IN_FUNCTION, IN_FILE };

/* Kept, for the functions of modules that are loaded later. */
struct clause {
    struct clause *next;
    enum scope scope;
    int level;
    size_t size;
    char keyword[];
};

static struct clause *past_clauses;

/* gcc names a file's static initialiser after the first function or variable in it. Only its own part of that name counts. */
static bool name_contains(const struct function *function, const char *text) {
    static const char initialiser[] = "_GLOBAL__sub_I_";
    bool asks_for_initialiser = after_prefix(text, initialiser) || cwrap_contains(initialiser, text);
    return cwrap_contains(function->name, text) && (asks_for_initialiser || !after_prefix(function->symbol, initialiser));
}

uint8_t cwrap_level_traits(const struct function *function) {
    if (function->is_library) return 0;
    bool is_awaited = cwrap_tracer.waiting && cwrap_settings.quiet_until && name_contains(function, cwrap_settings.quiet_until);
    return (function->level <= cwrap_tracer.verbosity ? SHOWN : 0) | (is_awaited ? FROM : 0);
}

static bool apply(const struct clause *clause, struct function *function) {
    bool matches = clause->scope == EVERYWHERE ||
                   cwrap_contains(clause->scope == IN_FILE ? function->file : function->name, clause->keyword);
    if (matches) function->level = clause->level;
    return matches;
}

void cwrap_apply_past_clauses(struct function *function) {
    for (const struct clause *clause = past_clauses; clause; clause = clause->next) apply(clause, function);
}

/* Drops the clauses that this one overrides, so that changing levels again and again takes no more memory. */
static void remember(struct clause *clause) {
    struct clause **link = &past_clauses;
    while (*link) {
        struct clause *old = *link;
        if (clause->scope == EVERYWHERE || (old->scope == clause->scope && same_string(old->keyword, clause->keyword))) {
            *link = old->next;
            cwrap_release(old, old->size);
        } else {
            link = &old->next;
        }
    }
    *link = clause;
}

static bool is_word_in_any_case(struct span text, const char *word) {
    while (text.start < text.end && lower_case(*text.start) == *word) text.start++, word++;
    return text.start == text.end && !*word;
}

static bool parse(struct span text, struct clause *clause) {
    uint64_t level;
    struct span number = cwrap_span_cut(&text, '=');
    if (!cwrap_parse_number(number, &level) || level > INT_MAX) return false;
    clause->level = level;
    if (number.end == text.end) return true;
    struct span scope = cwrap_span_trim(cwrap_span_cut(&text, '-'));
    if (is_word_in_any_case(scope, "function")) clause->scope = IN_FUNCTION;
    else if (is_word_in_any_case(scope, "file")) clause->scope = IN_FILE;
    else return false;
    put_bytes(clause->keyword, text.start, span_size(text));
    return span_size(text);
}

static void report(struct thread *thread, const struct clause *clause, const char *text, uint64_t matches) {
    static const char scopes[][sizeof "FILE|FUNCTION"] = {"FILE|FUNCTION", "FUNCTION", "FILE"};
    cwrap_log_write_format(thread, MESSAGE_LINE,
                           "verbosity %lu set for %lu matches in %lu functions for %lu byte clause '%s' // type=%s keyword=%s",
                           (uint64_t)clause->level, matches, (uint64_t)cwrap_registry.count, string_size(text), text,
                           scopes[clause->scope], clause->scope == EVERYWHERE ? "(null)" : clause->keyword);
}

static void apply_one(struct thread *thread, const char *source, const char *text) {
    size_t size = sizeof(struct clause) + string_size(text) + 1;
    struct clause *clause = cwrap_allocate(size);
    if (!clause) return;
    clause->size = size;
    if (!parse(span_of(text), clause)) {
        WARN(source, ": ignoring '", text, "', which is not LEVEL, LEVEL=function-TEXT or LEVEL=file-TEXT");
        cwrap_release(clause, size);
        return;
    }
    uint64_t matches = 0;
    EACH_FUNCTION(function) matches += apply(clause, function);
    remember(clause);
    if (thread) report(thread, clause, text, matches);
}

void cwrap_apply_clauses(struct thread *thread, const char *source, const char *clauses) {
    for (struct span rest = span_of(clauses); span_size(rest);) {
        struct span span = cwrap_span_trim(cwrap_span_cut(&rest, '/'));
        char *text = span_size(span) ? cwrap_copy_string(span.start, span_size(span)) : NULL;
        if (text) apply_one(thread, source, text);
        cwrap_release(text, span_size(span) + 1);
    }
}
