/* The recorder's part of the fast path. */
#ifndef CWRAP_TRACE_FAST_PATH_H
#define CWRAP_TRACE_FAST_PATH_H

#include "core/snapshot.h"
#include "record/measure.h"

#define VALUES_ROOM 256

INLINE bool is_recorded(const struct thread *thread, uint32_t state) { return is_output(state) && !lane_of(thread)->is_paused; }

/* Advances *tick to now. False if so long has passed that a follower should hear of this event at once. */
INLINE bool advance(uint64_t *tick, uint64_t *delta) {
    *delta = cwrap_trace.timed ? trace_clock() - *tick : 0;
    *tick += *delta;
    return *delta <= cwrap_trace.longest_fast_delta;
}

/* False if the values need more room, which the slow path has. capture is null where nothing is captured. */
INLINE bool capture_all(const struct registers *at, struct capture *capture) {
    if (capture) cwrap_capture(at, capture);
    return !capture || !capture->is_cut;
}

INLINE char *put_values(char *to, const struct capture *capture) {
    _Static_assert(EVENT_HEAD_ROOM + 3 * VARINT_ROOM + VALUES_ROOM + COPY_UNIT <= EVENT_ROOM, "an event with values fits");
    char *end = put_varint(put_varint(to + 2, capture->entry), capture->size);
    return end_operation(to, OP_VALUES, put_bytes(end, (const char *)capture->bytes, capture->size));
}

#endif
