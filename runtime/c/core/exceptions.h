/* Marks the calls that a C++ exception leaves. They end at exit sites as usual, in the clean-up code of a landing pad. So all
   the open calls of the pad's host are marked there, and those that are still open when it catches the exception lose the mark.
   All of this runs on the slow path. */
#ifndef CWRAP_EXCEPTIONS_H
#define CWRAP_EXCEPTIONS_H

#include "core/thread.h"

/* Whether a landing site has an exception in hand, which the output wants to hear of. */
bool cwrap_lands_with_exception(const struct registers *at);
/* Marks the calls deeper than `depth` that have no mark yet. */
void cwrap_mark_thrown(struct thread *thread, uint32_t depth, const struct registers *landing);
void cwrap_catch_exception(struct thread *thread, uint64_t exception);
void cwrap_unmark_thrown(struct stack *stack, struct frame *frame);
/* The mangled type of the exception that is leaving a call, "" if that is unknown, or null if none is. */
const char *cwrap_thrown_type(const struct stack *stack, const struct frame *frame);

#endif
