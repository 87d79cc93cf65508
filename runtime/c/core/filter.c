/* The filters of a recording. internal/base/filter has the same rules for reading, and a test compares the two. */
#include "core/tracer.h"

static uint8_t take_literal(struct span *pattern) {
    if (*pattern->start == '\\' && span_size(*pattern) > 1) pattern->start++;
    return *pattern->start++;
}

/* Leaves the pattern alone if the set is empty or never closed. */
static bool take_set(struct span *pattern, uint8_t byte, bool *matches) {
    struct span rest = {pattern->start + 1, pattern->end};
    bool negated = span_size(rest) && *rest.start == '!', inside = false;
    const char *first = rest.start += negated;
    while (span_size(rest) && *rest.start != ']') {
        uint8_t low = take_literal(&rest), high = low;
        if (span_size(rest) > 1 && *rest.start == '-' && rest.start[1] != ']') {
            rest.start++;
            high = take_literal(&rest);
        }
        inside |= low <= byte && byte <= high;
    }
    if (rest.start == first || !span_size(rest)) return false;
    pattern->start = rest.start + 1;
    *matches = inside != negated;
    return true;
}

static bool take_element(struct span *pattern, uint8_t byte) {
    bool matches;
    if (*pattern->start == '[' && take_set(pattern, byte, &matches)) return matches;
    bool any = *pattern->start == '?';
    return take_literal(pattern) == byte || any;
}

static bool glob(struct span pattern, const char *text) {
    const char *after_star = NULL, *retry = NULL;
    while (*text) {
        if (span_size(pattern) && *pattern.start == '*') {
            after_star = ++pattern.start;
            retry = text;
        } else if (span_size(pattern) && take_element(&pattern, *text)) {
            text++;
        } else if (after_star) {
            pattern.start = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    while (span_size(pattern) && *pattern.start == '*') pattern.start++;
    return !span_size(pattern);
}

void cwrap_add_match(struct function *function, struct span pattern) {
    struct match *match = cwrap_allocate(sizeof *match);
    const char *copy = cwrap_copy_string(pattern.start, span_size(pattern));
    if (!match || !copy) return;
    *match = (struct match){function->matches, copy};
    function->matches = match;
}

static bool names_whole(struct span pattern, const struct function *function) {
    for (const struct match *match = function->matches; match; match = match->next)
        if (cwrap_span_is(pattern, match->pattern)) return true;
    return cwrap_span_is(pattern, function->symbol) || glob(pattern, function->name);
}

static bool names_inner(struct span pattern, const char *name) {
    while (*name) {
        if (after_prefix(name, "operator ")) return false; /* what follows that is a type */
        while (*name && !after_prefix(name, "::")) name++;
        if (*name && glob(pattern, name += 2)) return true;
    }
    return false;
}

/* A pattern may leave out scopes for the functions that were known while it matched no whole name. What has been decided
   for a function thus holds when more modules come. */
static struct loose_pattern {
    struct loose_pattern *next;
    const char *start;
    uint32_t last_function;
    bool has_matched_whole;
} * loose_patterns;

static uint32_t last_loose_function(struct span pattern) {
    struct loose_pattern *loose = loose_patterns;
    while (loose && loose->start != pattern.start) loose = loose->next;
    if (!loose) {
        if (!(loose = cwrap_allocate(sizeof *loose))) return 0;
        *loose = (struct loose_pattern){.next = loose_patterns, .start = pattern.start};
        loose_patterns = loose;
    }
    for (uint32_t id = loose->last_function + 1; id <= cwrap_registry.count && !loose->has_matched_whole; id++)
        loose->has_matched_whole = names_whole(pattern, function_of(id));
    if (!loose->has_matched_whole) loose->last_function = cwrap_registry.count;
    return loose->last_function;
}

bool cwrap_names_function(struct span pattern, const struct function *function) {
    return names_whole(pattern, function) ||
           (names_inner(pattern, function->name) && function->id <= last_loose_function(pattern));
}

static bool names_file(struct span pattern, const struct function *function) {
    for (const char *tail = function->file;; tail++) {
        if ((tail == function->file || tail[-1] == '/') && glob(pattern, tail)) return true;
        if (!*tail) return false;
    }
}

static bool any_line(const char *lines, bool names(struct span, const struct function *), const struct function *function) {
    for (struct span rest = span_of(lines); span_size(rest);) {
        struct span pattern = cwrap_span_cut(&rest, '\n');
        if (span_size(pattern) && pattern.end[-1] == '\r') pattern.end--;
        if (span_size(pattern) && names(pattern, function)) return true;
    }
    return false;
}

uint8_t cwrap_filter_traits(const struct function *function) {
    const struct settings *settings = &cwrap_settings;
#define NAMED_IN(list) (settings->list && any_line(settings->list, cwrap_names_function, function))
    if (function->is_library) {
        bool is_asked_for = settings->libcalls && any_line(settings->libcalls, names_whole, function);
        if (!is_asked_for || cwrap_program_defines(function->symbol)) return 0;
    }
    bool in_file = !settings->file || any_line(settings->file, names_file, function);
    bool shown = in_file && (!settings->only || NAMED_IN(only)) && !NAMED_IN(hide);
    return (shown ? SHOWN : 0) | (NAMED_IN(under) ? UNDER : 0) | (NAMED_IN(prune) ? PRUNE : 0) | (NAMED_IN(from) ? FROM : 0);
}
