/* Decides whether a call is shown, and counts it, for both paths. */
#include "core/event.h"

static bool is_numbered(const struct function *function, bool is_past_limit) {
    if (function->traits & MEASURED) return true;
    return cwrap_tracer.numbers && (!is_past_limit || cwrap_tracer.counts_past_limit || function->traits & BREAK);
}

void cwrap_decide(struct call *call, const struct frame *parent) {
    const struct tracer *tracer = &cwrap_tracer;
    struct function *function = call->function;
    call->is_decided = true;
    call->flags = parent->state & (IN_UNDER | IN_PRUNE | IN_HANDLER);
    if (!ACQUIRE(function->wanted)) return;
    call->flags |= (function->traits & UNDER ? IN_UNDER : 0) | (function->traits & PRUNE ? IN_PRUNE : 0);
    bool is_quiet = ACQUIRE(tracer->waiting), is_past_limit = function->is_past_limit;
    if (is_quiet && !tracer->tracks_while_waiting) return;
    if (tracer->needs_under && !(call->flags & IN_UNDER)) return;

    bool may_show = passes_filters(function, call->flags) && shown_depth(parent) < tracer->depth_limit && !is_past_limit;
    bool is_shown = may_show && retain_sites(function);
    if (is_numbered(function, is_past_limit)) {
        call->number = COUNT_BY(function->calls, 1);
        if (unlikely(is_quiet)) COUNT_BY(function->quiet_calls, 1);
        if (unlikely(tracer->is_paused) && tracer->limit != NO_LIMIT) ADD(function->calls_before_limit, 1);
    } else if (tracer->counts_skipped) {
        if (!is_shown) COUNT_BY(function->skipped, 1);
        else if (function->skipped) call->skipped = EXCHANGE(function->skipped, 0);
    }
    if (!is_shown) return;
    if (!is_quiet && call->number > function->calls_before_limit + tracer->limit) {
        call->is_first_past_limit = true;
        ADD(function->open, -1);
        return;
    }
    call->flags |= IS_SHOWN | (is_quiet ? IS_QUIET : 0);
    if (tracer->only_counts && !tracer->is_paused) ADD(*function->counter, 1);
}
