/* The program only asks for a snapshot, in a chunk that says why. The follower does the copying, so no call waits for it. */
#include "record/measure.h"

#define LONGEST_REASON 400

static struct span reason_in(const char *why) { return (struct span){why, why + MIN(string_size(why), LONGEST_REASON)}; }

uint32_t cwrap_snapshots_granted(void) {
    uint64_t asked = LOAD(catching()->snapshots_asked), most = LOAD(catching()->most_snapshots);
    return MIN(asked, most);
}

uint64_t cwrap_reserve_snapshot(void) {
    uint64_t number = ADD(catching()->snapshots_asked, 1);
    return number <= LOAD(catching()->most_snapshots) ? number : 0;
}

void cwrap_note_snapshot(struct thread *thread, uint64_t number, int kind, const char *why) {
    char text[LONGEST_REASON + 2 * NUMBER_ROOM], *end = put_literal(text, "snapshot ");
    end = number ? put_number(end, number) : put_literal(end, "not saved");
    if (*why) end = put_bytes(put_literal(end, ": "), why, span_size(reason_in(why)));
    if (!cwrap_tracer.waiting) cwrap_trace_message(thread, kind, (struct span){text, end}, NULL);
    cwrap_keep_events(thread);
}

void cwrap_request_snapshot(struct thread *thread, uint64_t number, struct frame *slow, const char *why) {
    if (!number) return;
    const struct opening *opening = slow ? opening_of(thread, slow) : NULL;
    uint64_t now = lane_of(thread)->now;
    size_t size = span_size(reason_in(why));
    cwrap_refine_clock();
    cwrap_lock();
    cwrap_announce_process();
    struct chunk *chunk = cwrap_new_chunk(TRACE_BLOCK, NULL);
    if (chunk) {
        char *to = put_varint(put_varint(put_varint((char *)(chunk + 1), number), now), thread->tid);
        to = put_varint(put_varint(to, slow ? slow->function : 0), slow ? opening->number : 0);
        to = put_varint(put_varint(to, slow ? opening->tick : now), LOAD(cwrap_trace.header->overwritten));
        to = put_bytes(put_varint(to, size), why, size);
        cwrap_seal_chunk(chunk, CHUNK_SNAPSHOT, TRACE_BLOCK, to - (char *)chunk);
        cwrap_unmap_chunk(chunk, TRACE_BLOCK);
    }
    cwrap_unlock();
}
