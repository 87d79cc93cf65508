/* The log's part of the fast path. Each put_ function returns null if its line needs the slow path. */
#ifndef CWRAP_LOG_FAST_PATH_H
#define CWRAP_LOG_FAST_PATH_H

#include "core/event.h"
#include "core/snapshot.h"
#include "log/log_line.h"

INLINE bool can_log_quickly(const struct thread *thread) { return thread->limit && !log_of(thread)->holds_text; }

/* The start of a call's line, or null if the line needs the slow path. */
INLINE char *begin_line(char *to, const struct thread *thread, const struct function *function, uint32_t depth) {
    size_t indent = indent_at(thread, depth);
    if (PREFIX_ROOM + indent + function->name_size + PUNCTUATION_ROOM > EVENT_ROOM) return NULL;
    return put_indent(put_prefix(to, thread), indent);
}

/* In a curt log a call's line waits, and is written when the next event shows whether anything is inside. */
INLINE char *put_pending(char *to, const struct snapshot *snapshot, const struct frame *top, bool is_folded) {
    if (!(top->state & IS_SHOWN) || !is_unchanged(snapshot)) return NULL;
    const struct function *function = function_of(top->function);
    to = begin_line(to, snapshot->thread, function, shown_depth(top) - 1);
    return to ? put_curt_entry(to, function, top->number, NULL, is_folded ? FOLDED : LEFT_OPEN) : NULL;
}

INLINE char *put_log_entry(char *to, const struct snapshot *snapshot, const struct frame *top, const struct call *call) {
    if (cwrap_settings.curt) return snapshot->word & PENDING ? put_pending(to, snapshot, top, false) : to;
    to = begin_line(to, snapshot->thread, call->function, shown_depth(top));
    return to ? put_long_entry(to, call->function, call->number) : NULL;
}

INLINE char *put_log_exit(char *to, const struct snapshot *snapshot, const struct frame *top, const struct function *function) {
    if (snapshot->word & PENDING) return put_pending(to, snapshot, top, true);
    to = begin_line(to, snapshot->thread, function, shown_depth(top));
    return to ? put_exit(to, function, NULL, false) : NULL;
}

/* The copy goes in whole units, so a log line is followed by the blanks that the window is padded with. */
INLINE char *pad_line(char *end) {
    if (end) put_literal(end, "        ");
    return end;
}

#endif
