/* Acts on how long a call took: a slow one asks for a snapshot, and a short one is dropped.

   Every call is written when it begins, so that a crash loses none. To drop it, the lane is set back to where it began.
   That must not take away what later events rely on, such as a context. Those end a stretch, and a call can be dropped only
   in the stretch that it began in. */
#ifndef CWRAP_MEASURE_H
#define CWRAP_MEASURE_H

#include "record/trace.h"

INLINE struct opening opening_for(const struct thread *thread, const struct call *call, uint64_t tick, uint64_t tick_before,
                                  uint32_t used_before) {
    return (struct opening){tick, call->number, tick_before, used_before, lane_of(thread)->stretch, {}};
}

INLINE bool is_slow(const struct function *function, const struct opening *opening, uint64_t now) {
    return function->slow_after && opening->tick && (int64_t)(now - opening->tick) > (int64_t)function->slow_after;
}

/* The lane must have a chunk and need no context. */
INLINE bool can_drop(const struct thread *thread, const struct opening *opening, uint64_t now) {
    return opening->tick && now - opening->tick < cwrap_trace.min_ticks && opening->stretch == lane_of(thread)->stretch;
}

/* The filters' traits, and MEASURED. It also sets the function's slow_after. */
uint8_t cwrap_recording_traits(const struct function *function);
/* Ends the lane's stretch. */
void cwrap_keep_events(struct thread *thread);
/* Drops the innermost call, if it is short and can be dropped. */
bool cwrap_drop_if_short(struct thread *thread);

#endif
