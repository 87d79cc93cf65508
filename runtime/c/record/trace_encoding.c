/* Encodes events for both paths. */
#include "record/trace.h"

char *cwrap_put_time(char *to, uint64_t delta) { return delta ? end_operation(to, OP_TIME, put_varint(to + 2, delta)) : to; }

char *cwrap_put_call(char *to, uint64_t delta, const struct call *call, const struct capture *capture) {
    uint32_t id = call->function->id;
    if (unlikely(call->skipped)) to = end_operation(to, OP_SKIPPED, put_varint(put_varint(to + 2, id), call->skipped));
    bool has_place = capture && (capture->site || capture->caller);
    bool is_short =
        !has_place && !cwrap_tracer.explicit_numbers && !(call->function->traits & MEASURED) && !(id >> CALL_FUNCTION_BITS);
    if (!is_short || delta >> CALL_DELTA_BITS) to = cwrap_put_time(to, delta), delta = 0;
    if (is_short) return put_u32(to, (id << CALL_DELTA_BITS | delta) << 2 | CALL_TAG);
    char *end = put_varint(put_varint(to + 2, id), call->number);
    return end_operation(to, OP_CALL,
                         put_varint(put_varint(end, has_place ? capture->site : 0), has_place ? capture->caller : 0));
}
