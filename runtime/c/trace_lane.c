/* A lane is a run of events chunks. A thread writes straight into the mapped file, and gets a new chunk when one is full. */
#include "trace.h"

#define FLIGHT_CHUNKS 16
#define LARGEST_FLIGHT_CHUNK (256 * 1024)
#define DISCARDING_CHUNK (64 * 1024)
#define USUAL_CONTEXT 64 /* open calls named where a reader knows them anyway, unless the file is damaged */
#define FUNCTION_ROOM 4

/* The flight recorder's chunks have one size. Full ones queue up to be written over, oldest first. */
static struct {
    size_t chunk_size, budget, made, first, count;
    uint64_t *full;
} flight;

void cwrap_lanes_reset(void) {
    cwrap_release(flight.full, (flight.budget + 1) * sizeof *flight.full);
    zero_bytes(&flight, sizeof flight);
    if (!cwrap_settings.last) return;
    size_t size = MAX(MIN(cwrap_settings.last / FLIGHT_CHUNKS, LARGEST_FLIGHT_CHUNK) / TRACE_BLOCK, 1) * TRACE_BLOCK;
    flight.budget = MAX(MIN(cwrap_settings.last / size, 1 << 24), 2);
    if ((flight.full = cwrap_allocate((flight.budget + 1) * sizeof *flight.full))) flight.chunk_size = size;
}

size_t cwrap_lane_longest_string(void) { return (flight.chunk_size ? flight.chunk_size : LARGEST_EVENTS_CHUNK) * 5 / 8; }

static uint64_t count_events(const struct events_chunk *chunk, uint32_t from, uint32_t used) {
    const char *at = (const char *)chunk + from, *end = (const char *)chunk + used;
    uint64_t count = 0;
    while (at < end) {
        uint16_t unit = *(const uint16_t *)at;
        uint32_t length = unit >> 8, operation = (unit & 0xff) >> 2;
        if (unit & 3) {
            at += unit & 1 ? 2 : 4;
            count++;
        } else {
            at += length == LONG_OPERATION ? 6 + 2 * (size_t)*(const uint32_t *)(at + 2) : 2 + 2 * length;
            count += operation == OP_CALL || operation == OP_UNWOUND || operation == OP_MESSAGE;
        }
    }
    return count;
}

/* Once the file is full, events go to private memory, where they cost no more than before and can be counted. */
void cwrap_count_discarded(struct thread *thread) {
    if (!thread->has_chunk || !thread->is_discarding) return;
    uint32_t used = LOAD(thread->chunk->chunk.used);
    ADD(cwrap_trace.header->lost, count_events(thread->chunk, EXCHANGE(thread->counted, used), used));
}

static struct chunk *reuse_oldest(struct thread *thread) {
    thread->chunk_offset = flight.full[flight.first];
    flight.first = (flight.first + 1) % (flight.budget + 1);
    flight.count--;
    struct chunk *chunk = cwrap_map_chunk(thread->chunk_offset, flight.chunk_size, thread->chunk);
    if (!chunk) return NULL;
    STORE(chunk->kind, 0);
    ADD(cwrap_trace.header->overwritten, count_events(thread->chunk, sizeof *thread->chunk, chunk->used));
    return chunk;
}

static struct chunk *next_chunk(struct thread *thread, size_t size) {
    if (thread->is_discarding) return NULL;
    if (flight.chunk_size) {
        if (thread->has_chunk) flight.full[(flight.first + flight.count++) % (flight.budget + 1)] = thread->chunk_offset;
        if (flight.made >= flight.budget && flight.count) return reuse_oldest(thread);
        flight.made++;
    }
    return cwrap_new_chunk(size, thread->chunk, &thread->chunk_offset);
}

/* Chunks grow with the lane, so that a short thread takes little of the file and a busy one seldom stops. */
static size_t next_size(const struct thread *thread, size_t needed) {
    if (flight.chunk_size) return flight.chunk_size;
    return MIN(ROUND_UP(MAX(needed, thread->written / 8), TRACE_BLOCK), LARGEST_EVENTS_CHUNK);
}

/* Returns the chunk's size, or 0. */
static size_t change_chunk(struct thread *thread, size_t needed) {
    size_t size = next_size(thread, needed);
    if (!thread->chunk) thread->chunk = cwrap_map_zeros(NULL, LARGEST_EVENTS_CHUNK);
    if (!thread->chunk || thread->run != cwrap_tracer.run) return 0;
    cwrap_announce_process();
    cwrap_count_discarded(thread);
    if (!thread->has_chunk) thread->lane = ADD(cwrap_trace.header->lanes, 1);
    if (!next_chunk(thread, size)) {
        size = MAX(size, DISCARDING_CHUNK);
        if (!thread->is_discarding && !cwrap_map_zeros(thread->chunk, LARGEST_EVENTS_CHUNK)) return 0;
        thread->is_discarding = true;
        thread->counted = sizeof *thread->chunk;
    }
    struct events_chunk *chunk = thread->chunk;
    chunk->lane = thread->lane;
    chunk->sequence = thread->sequence++;
    chunk->tick = thread->tick = thread->now;
    cwrap_seal_chunk(&chunk->chunk, CHUNK_EVENTS, size, sizeof *chunk);
    thread->has_chunk = true;
    thread->word = (uint64_t *)&chunk->chunk.used;
    thread->output = (char *)chunk;
    thread->chunk_size = size;
    thread->written += size;
    return size;
}

char *cwrap_begin_operation(char *to, int operation, size_t size, char **end) {
    size_t units = (size + 1) / 2;
    to = put_unit(to, MIN(units, LONG_OPERATION) << 8 | operation << 2);
    if (units >= LONG_OPERATION) to = put_u32(to, units);
    if (size % 2) to[size] = 0;
    *end = to + 2 * units;
    return to;
}

void cwrap_lane_commit(struct thread *thread, const char *end) {
    PUBLISH(*used_of(thread), end - thread->output);
    thread->has_written = true;
}

/* How many of the innermost open calls a context names. A reader meets a stack unprepared after a fork or a gap. */
static uint32_t context_length(const struct thread *thread, bool starts_chunk) {
    size_t most = starts_chunk ? USUAL_CONTEXT : 0;
    if (flight.chunk_size) most = flight.chunk_size / 4 / FUNCTION_ROOM;
    else if (thread->stack->told_in != cwrap_trace.process || !thread->has_chunk) most = LARGEST_EVENTS_CHUNK / 4 / FUNCTION_ROOM;
    return MIN(shown_depth(top_of(thread)), most);
}

static size_t context_room(uint32_t length) { return 2 * EVENT_HEAD_ROOM + length * FUNCTION_ROOM; }

static void write_context(struct thread *thread, uint32_t length) {
    char head[6 * VARINT_ROOM], scratch[VARINT_ROOM], *end;
    char *head_end = put_varint(put_varint(put_varint(head, thread->serial), thread->tid), thread->stack->serial);
    head_end = put_varint(put_varint(put_varint(head_end, (uint32_t)thread->stack->label), shown_depth(top_of(thread))), length);
    size_t size = head_end - head;
    const struct frame *frame = top_of(thread) + 1;
    for (uint32_t named = 0; named < length;)
        if ((--frame)->state & IS_SHOWN) named++, size += put_varint(scratch, frame->function) - scratch;

    char *to = put_time(thread->output + *used_of(thread), thread->now - thread->tick);
    to = put_bytes(cwrap_begin_operation(to, OP_CONTEXT, size, &end), head, head_end - head);
    for (; frame <= top_of(thread); frame++)
        if (frame->state & IS_SHOWN) to = put_varint(to, frame->function);
    thread->tick = thread->now;
    thread->needs_context = false;
    thread->stack->told_in = cwrap_trace.process;
    cwrap_lane_commit(thread, end);
}

static void write_name(struct thread *thread) {
    char *start = thread->output + *used_of(thread);
    size_t size = string_size(thread->name);
    cwrap_lane_commit(thread, end_operation(start, OP_THREAD_NAME, put_bytes(put_varint(start + 2, size), thread->name, size)));
}

char *cwrap_lane_room(struct thread *thread, size_t size) {
    enum { NAME_ROOM = 2 * THREAD_NAME_ROOM };
    if (thread->run != cwrap_tracer.run) return NULL;
    uint32_t length = thread->needs_context ? context_length(thread, false) : 0;
    bool tells_name = false;
    size += NAME_ROOM;
    if (!thread->has_chunk || *used_of(thread) + size + (thread->needs_context ? context_room(length) : 0) > thread->chunk_size) {
        length = context_length(thread, true);
        cwrap_wait_for_room();
        cwrap_lock();
        size_t chunk_size = change_chunk(thread, sizeof *thread->chunk + context_room(length) + size);
        cwrap_unlock();
        if (!chunk_size) return NULL;
        cwrap_prefault(thread->chunk, chunk_size);
        cwrap_refine_clock();
        thread->needs_context = thread->checks_name = true;
        tells_name = flight.chunk_size;
    }
    if (thread->needs_context) write_context(thread, length);
    if (thread->checks_name || !thread->name[0]) tells_name |= cwrap_read_thread_name(thread);
    if (tells_name) write_name(thread);
    thread->checks_name = false;
    return thread->output + *used_of(thread);
}
