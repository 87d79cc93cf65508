/* The log's part of the fast path. Each put_ function returns null if its line needs the slow path. */
#ifndef CWRAP_LOG_FAST_PATH_H
#define CWRAP_LOG_FAST_PATH_H

#include "core/event.h"
#include "core/snapshot.h"
#include "log/log_line.h"

INLINE bool can_log_quickly(const struct thread *thread) { return thread->limit && !log_of(thread)->holds_text; }

enum line_shape { LONG_ENTRY_LINE, EXIT_LINE, OPEN_CURT_LINE, FOLDED_CURT_LINE };

OUT_OF_LINE char *put_line(char *to, const struct thread *thread, const struct function *function, uint32_t depth,
                           uint64_t number, enum line_shape shape) {
    size_t indent = indent_at(thread, depth);
    if (PREFIX_ROOM + indent + function->name_size + PUNCTUATION_ROOM > EVENT_ROOM) return NULL;
    to = put_indent(put_prefix(to, thread), indent);
    if (shape == EXIT_LINE) to = put_exit(to, function, NULL, false);
    else if (shape == LONG_ENTRY_LINE) to = put_long_entry(to, function, number);
    else to = put_curt_entry(to, function, number, NULL, shape == FOLDED_CURT_LINE ? FOLDED : LEFT_OPEN);
    /* The copy goes in whole units, so the line is followed by the blanks that the window is padded with. */
    put_literal(to, "        ");
    return to;
}

/* In a curt log a call's line waits, and is written when the next event shows whether anything is inside. */
INLINE char *put_pending(char *to, const struct snapshot *snapshot, const struct frame *top, enum line_shape shape) {
    if (!(top->state & IS_SHOWN) || !is_unchanged(snapshot)) return NULL;
    return put_line(to, snapshot->thread, function_of(top->function), shown_depth(top) - 1, top->number, shape);
}

INLINE char *put_log_entry(char *to, const struct snapshot *snapshot, const struct frame *top, const struct call *call) {
    if (cwrap_settings.curt) return snapshot->word & PENDING ? put_pending(to, snapshot, top, OPEN_CURT_LINE) : to;
    return put_line(to, snapshot->thread, call->function, shown_depth(top), call->number, LONG_ENTRY_LINE);
}

INLINE char *put_log_exit(char *to, const struct snapshot *snapshot, const struct frame *top, const struct function *function) {
    if (snapshot->word & PENDING) return put_pending(to, snapshot, top, FOLDED_CURT_LINE);
    return put_line(to, snapshot->thread, function, shown_depth(top), 0, EXIT_LINE);
}

#endif
