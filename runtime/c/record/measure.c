#include "record/measure.h"

/* CWRAP_RECORD_WHEN_SLOW has lines of nanoseconds, a space and a pattern. The least that applies counts. */
static uint64_t slow_after(const struct function *function) {
    uint64_t least = 0, nanoseconds;
    for (struct span rest = span_of(cwrap_settings.when_slow ? cwrap_settings.when_slow : ""); span_size(rest);) {
        struct span pattern = cwrap_span_cut(&rest, '\n'), number = cwrap_span_cut(&pattern, ' ');
        if (!cwrap_parse_number(number, &nanoseconds) || !cwrap_names_function(pattern, function)) continue;
        if (!least || nanoseconds < least) least = nanoseconds;
    }
    return cwrap_ticks_in(least);
}

uint8_t cwrap_recording_traits(const struct function *function) {
    uint8_t traits = cwrap_filter_traits(function);
    if (!cwrap_tracer.measures || !(traits & SHOWN)) return traits;
    function_of(function->id)->slow_after = slow_after(function);
    return traits | (function->slow_after || cwrap_trace.min_ticks ? MEASURED : 0);
}

/* The names differ between lanes, since a fiber's call may end in another than it began in. */
void cwrap_keep_events(struct thread *thread) {
    static uint32_t stretches;
    if (cwrap_trace.min_ticks) lane_of(thread)->stretch = ADD(stretches, 1);
}

bool cwrap_drop_if_short(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    if (!cwrap_trace.min_ticks || !lane->has_chunk || lane->needs_context || lane->is_paused) return false;
    const struct opening *opening = opening_of(thread, top_of(thread));
    if (!can_drop(thread, opening, lane->now)) return false;
    PUBLISH(*used_of(thread), opening->used_before);
    lane->tick = opening->tick_before;
    return true;
}
