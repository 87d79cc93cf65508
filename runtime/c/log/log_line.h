/* The shapes of the log's lines. */
#ifndef CWRAP_LOG_LINE_H
#define CWRAP_LOG_LINE_H

#include "log/log.h"
#include "sites/functions.h"

#define DEEPEST_INDENT 1024 /* so that a log grows linearly with a program's recursion */
#define PUNCTUATION_ROOM 64 /* for the rest of a line without messages, and a unit of overrun */

enum ending { LEFT_OPEN, FOLDED, FOLDED_UNWOUND };

/* Calls that were open when a quiet spell ended take no indent. */
INLINE size_t indent_at(const struct thread *thread, uint32_t depth) {
    uint32_t base = log_of(thread)->indent_base;
    return depth > base ? 2 * MIN(depth - base, DEEPEST_INDENT) : 0;
}

INLINE char *put_prefix(char *to, const struct thread *thread) {
    const struct log_thread *log = log_of(thread);
    size_t size = log->prefix_size;
    for (size_t done = 0; done < size; done += 8) __builtin_memcpy(to + done, log->prefix + done, 8);
    return to + size;
}

INLINE char *put_indent(char *to, size_t indent) {
    for (size_t done = 0; done < indent; done += 16) put_literal(to + done, "        "), put_literal(to + done + 8, "        ");
    return to + indent;
}

INLINE char *put_name(char *to, const struct function *function) { return put_bytes(to, function->name, function->name_size); }
INLINE char *put_text(char *to, const struct text *text) { return put_bytes(to, text->bytes, text->size); }

/* + name() { #1 */
INLINE char *put_long_entry(char *to, const struct function *function, uint64_t number) {
    to = put_name(put_literal(to, "+ "), function);
    to = put_number(put_literal(to, "() { #"), number);
    return put_literal(to, "\n");
}

/* + name(parameters) { // #1 notes      or      + name(parameters) {} = result // #1 notes */
INLINE char *put_curt_entry(char *to, const struct function *function, uint64_t number, const struct log_thread *held,
                            enum ending ending) {
    to = put_name(put_literal(to, "+ "), function);
    to = put_literal(to, "(");
    if (held) to = put_text(to, &held->parameters);
    to = ending == LEFT_OPEN ? put_literal(to, ") {") : put_literal(to, ") {}");
    if (held && held->has_result && ending != LEFT_OPEN) to = put_text(put_literal(to, " = "), &held->result);
    to = put_number(put_literal(to, " // #"), number);
    to = put_literal(to, " ");
    if (held) to = put_text(to, &held->notes);
    if (ending == FOLDED_UNWOUND) to = put_string(to, held && held->notes.size ? " [unwound]" : "[unwound]");
    return put_literal(to, "\n");
}

/* } = result // name() */
INLINE char *put_exit(char *to, const struct function *function, const struct log_thread *held, bool was_unwound) {
    to = put_literal(to, "}");
    if (held && held->has_result) to = put_text(put_literal(to, " = "), &held->result);
    to = put_name(put_literal(to, " // "), function);
    return was_unwound ? put_literal(to, "() [unwound]\n") : put_literal(to, "() \n");
}

#endif
