/* The recorder's part of the fast path. */
#ifndef CWRAP_TRACE_FAST_PATH_H
#define CWRAP_TRACE_FAST_PATH_H

#include "core/snapshot.h"
#include "record/capture_sites.h"
#include "record/measure.h"

#define VALUES_ROOM 256
#define VALUES_HEAD_ROOM (2 + 2 * VARINT_ROOM)

INLINE bool is_recorded(const struct thread *thread, uint32_t state) { return is_output(state) && !lane_of(thread)->is_paused; }

/* Advances *tick to now. False if so long has passed that a follower should hear of this event at once. */
INLINE bool advance(uint64_t *tick, uint64_t *delta) {
    *delta = cwrap_trace.timed ? trace_clock() - *tick : 0;
    *tick += *delta;
    return *delta <= cwrap_trace.longest_fast_delta;
}

/* A capture on the fast path. Its bytes lie where they are needed in their operation, whose head is put before them. */
struct quick_capture {
    struct capture capture;
    struct span operation; /* its start is null until the capture has been made */
    struct entry_registers on_entry;
    char room[VALUES_HEAD_ROOM + VALUES_ROOM + COPY_UNIT];
};

INLINE size_t varint_size(uint32_t number) { return likely(number < 0x80) ? 1 : (38 - __builtin_clz(number)) / 7; }

/* Makes the capture, once. False if the values need more room, which the slow path has. */
OUT_OF_LINE bool capture_all(const struct registers *at, struct quick_capture *quick) {
    struct capture *capture = &quick->capture;
    if (quick->operation.start) return !capture->is_cut;
    char *bytes = quick->room + VALUES_HEAD_ROOM;
    *capture = (struct capture){.bytes = (uint8_t *)bytes, .room = VALUES_ROOM, .on_entry = quick->on_entry};
    cwrap_capture(at, capture);
    quick->operation = (struct span){bytes, bytes};
    if (capture->has_values) {
        uint32_t entry = capture->entry, size = capture->size;
        char *start = bytes - varint_size(size) - varint_size(entry) - 2;
        put_varint(put_varint(start + 2, entry), size);
        quick->operation = (struct span){start, end_operation(start, OP_VALUES, bytes + size)};
    }
    return !capture->is_cut;
}

/* Writes the whole operation for a site with plain values. */
INLINE char *put_plain_values(char *start, const struct capture_site *site, const struct registers *at) {
    _Static_assert(MOST_PLAIN_VALUES * (1 + VARINT_ROOM) < 0x80, "their size takes one byte");
    uint8_t *size = (uint8_t *)put_varint(start + 2, site->entry), *to = size + 1;
    for (unsigned i = 0; i < site->plain_count; i++) {
        uint8_t unused_bits = site->plain[i].unused_bits;
        to = put_number_item(to, ((const uint64_t *)at)[site->plain[i].number] << unused_bits >> unused_bits);
    }
    *size = to - size - 1;
    return end_operation(start, OP_VALUES, (char *)to);
}

OUT_OF_LINE char *put_operation(char *to, struct span operation) { return put_bytes(to, operation.start, span_size(operation)); }

/* `quick` is null where nothing is captured. */
INLINE char *put_values(char *to, const struct quick_capture *quick) {
    _Static_assert(EVENT_HEAD_ROOM + sizeof quick->room <= EVENT_ROOM, "an event with values fits");
    return quick ? put_operation(to, quick->operation) : to;
}

#endif
