/* A lane is a run of events chunks. A thread writes straight into the mapped file, and at first gets a new, larger chunk
   when one is full. From a steady size on it keeps its chunk and stores copies, since fresh pages cost far more to fault in. */
#include "record/measure.h"

#define USUAL_CONTEXT 64 /* open calls named where a reader knows them anyway, unless the file is damaged */
#define FUNCTION_ROOM 4

size_t cwrap_lane_longest_string(void) {
    return (cwrap_flight_chunk_size() ? cwrap_flight_chunk_size() : LARGEST_EVENTS_CHUNK) * 5 / 8;
}

static uint64_t count_events(const struct events_chunk *chunk, uint32_t from, uint32_t used) {
    const char *at = (const char *)chunk + from, *end = (const char *)chunk + used;
    uint64_t count = 0;
    while (at < end) {
        uint16_t unit = *(const uint16_t *)at;
        uint32_t length = unit >> OPERATION_LENGTH_SHIFT, operation = unit >> OPERATION_SHIFT & OPERATION_MASK;
        if (unit & (RETURN_TAG | CALL_TAG)) {
            at += unit & RETURN_TAG ? 2 : 4;
            count++;
        } else {
            bool is_long = length == LONG_OPERATION;
            size_t units = is_long ? *(const uint32_t *)(at + 2) : length;
            at += (is_long ? 6 : 2) + 2 * units;
            count += operation == OP_CALL || operation == OP_UNWOUND || operation == OP_MESSAGE;
        }
    }
    return count;
}

/* Once the file is full, events go to private memory, where they cost no more than before and can be counted. */
void cwrap_count_discarded(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    if (!lane->has_chunk || !lane->is_discarding) return;
    uint32_t used = LOAD(lane->chunk->chunk.used);
    ADD(cwrap_trace.header->lost, count_events(lane->chunk, EXCHANGE(lane->counted, used), used));
}

static bool store_copy(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    const struct chunk *chunk = &lane->chunk->chunk;
    if (!cwrap_flight_chunk_size()) return cwrap_store_copy(chunk, ROUND_UP(chunk->used, TRACE_BLOCK), 0);
    return cwrap_flight_store(lane, count_events(lane->chunk, sizeof *lane->chunk, chunk->used));
}

/* Chunks grow with the lane, so that a short thread takes little of the file and a busy one seldom stops. */
static size_t next_size(const struct thread *thread, size_t needed) {
    if (cwrap_flight_chunk_size()) return cwrap_flight_chunk_size();
    return MIN(ROUND_UP(MAX(needed, MIN(lane_of(thread)->written, STEADY_CHUNK)), TRACE_BLOCK), LARGEST_EVENTS_CHUNK);
}

static void open_chunk(struct thread *thread, size_t size) {
    struct lane *lane = lane_of(thread);
    struct events_chunk *chunk = lane->chunk;
    STORE(chunk->chunk.kind, 0);
    ORDER_STORES();
    chunk->lane = lane->number;
    chunk->sequence = lane->sequence++;
    chunk->tick = lane->tick = lane->now;
    cwrap_seal_chunk(&chunk->chunk, CHUNK_EVENTS, size, sizeof *chunk);
    lane->has_chunk = lane->needs_context = true;
    thread->word = (uint64_t *)&chunk->chunk.used;
    thread->output = (char *)chunk;
    lane->chunk_size = size;
    lane->written += size;
    lane->snapshots_before = cwrap_snapshots_granted();
}

/* A follower reads chunks while they are written, so none may change under it. */
static bool keeps_chunk(const struct thread *thread, size_t size) {
    const struct lane *lane = lane_of(thread);
    bool is_followed = LOAD(cwrap_trace.header->follower_wants) & (FOLLOWER_BACK_PRESSURE | FOLLOWER_LOCKSTEP);
    if (!lane->has_chunk || lane->is_discarding) return false;
    bool is_steady = MAX(size, STEADY_CHUNK) <= lane->chunk_size;
    return cwrap_flight_chunk_size() || (is_steady && !is_followed);
}

static bool map_new_chunk(struct lane *lane, size_t size) {
    struct chunk *chunk = cwrap_new_chunk(size, lane->chunk);
    if (chunk && page_size() > TRACE_BLOCK) lane->chunk = (struct events_chunk *)chunk;
    return chunk;
}

static bool change_chunk(struct thread *thread, size_t needed) {
    struct lane *lane = lane_of(thread);
    size_t size = next_size(thread, needed);
    if (!lane->chunk) lane->chunk = cwrap_map_zeros(NULL, LARGEST_EVENTS_CHUNK + page_size() - PAGE);
    if (!lane->chunk || thread->run != cwrap_tracer.run) return false;
    cwrap_announce_process();
    cwrap_count_discarded(thread);
    if (!lane->has_chunk) lane->number = ADD(cwrap_trace.header->lanes, 1);
    lane->reuses_chunk = keeps_chunk(thread, size) && store_copy(thread);
    if (lane->reuses_chunk) {
        size = lane->chunk_size;
    } else if (!lane->is_discarding && map_new_chunk(lane, size)) {
        if (!cwrap_flight_chunk_size()) cwrap_prefault(lane->chunk, size);
    } else {
        if (!lane->is_discarding && !cwrap_map_zeros(lane->chunk, LARGEST_EVENTS_CHUNK)) return false;
        lane->is_discarding = true;
        lane->counted = sizeof *lane->chunk;
        size = MAX(size, STEADY_CHUNK);
    }
    open_chunk(thread, size);
    return true;
}

void cwrap_lane_finish(struct thread *thread) {
    struct lane *lane = lane_of(thread);
    cwrap_lock();
    bool is_out_of_order = thread->run == cwrap_tracer.run && lane->has_chunk && lane->reuses_chunk && !cwrap_flight_chunk_size();
    if (is_out_of_order && store_copy(thread)) open_chunk(thread, lane->chunk_size);
    lane->reuses_chunk = false;
    cwrap_unlock();
}

char *cwrap_begin_operation(char *to, int operation, size_t size, char **end) {
    size_t units = (size + 1) / 2;
    to = put_unit(to, MIN(units, LONG_OPERATION) << OPERATION_LENGTH_SHIFT | operation << OPERATION_SHIFT);
    if (units >= LONG_OPERATION) to = put_u32(to, units);
    if (size % 2) to[size] = 0;
    *end = to + 2 * units;
    return to;
}

void cwrap_lane_commit(struct thread *thread, const char *end) {
    PUBLISH(*used_of(thread), end - thread->output);
    lane_of(thread)->has_written = true;
}

/* How many of the innermost open calls a context names. A reader meets a stack unprepared after a fork or a gap. */
static uint32_t context_length(const struct thread *thread, bool starts_chunk) {
    size_t most = starts_chunk ? USUAL_CONTEXT : 0;
    if (cwrap_flight_chunk_size()) most = cwrap_flight_chunk_size() / 4 / FUNCTION_ROOM;
    else if (recorded_stack_of(thread->stack)->known_in_process != cwrap_trace.process || !lane_of(thread)->has_chunk)
        most = LARGEST_EVENTS_CHUNK / 4 / FUNCTION_ROOM;
    return MIN(shown_depth(top_of(thread)), most);
}

static size_t context_room(uint32_t length) { return 2 * EVENT_HEAD_ROOM + length * FUNCTION_ROOM; }

/* Set only while one thread writes for all. It has a place for each shown call, outermost first. */
static const struct call_place *open_places;

/* Returns their size, and writes them unless `to` is null. */
static size_t put_places(char *to, const struct thread *thread, uint32_t length) {
    char scratch[2 * VARINT_ROOM];
    size_t size = 0;
    for (uint32_t depth = shown_depth(top_of(thread)), i = depth - length; open_places && i < depth; i++) {
        char *start = to ? to + size : scratch;
        size += put_varint(put_varint(start, open_places[i].site), open_places[i].caller) - start;
    }
    return size;
}

void cwrap_trace_open_calls(struct thread *thread, const struct call_place *places) {
    size_t size = shown_depth(top_of(thread)) * 2 * VARINT_ROOM;
    open_places = size <= cwrap_lane_longest_string() ? places : NULL;
    cwrap_lane_room(thread, open_places ? size : 0);
    open_places = NULL;
}

static void write_context(struct thread *thread, uint32_t length) {
    struct lane *lane = lane_of(thread);
    char head[6 * VARINT_ROOM], scratch[VARINT_ROOM], *end;
    char *head_end = put_varint(put_varint(put_varint(head, thread->serial), thread->tid), thread->stack->serial);
    head_end = put_varint(put_varint(put_varint(head_end, (uint32_t)thread->stack->label), shown_depth(top_of(thread))), length);
    size_t size = head_end - head + put_places(NULL, thread, length);
    const struct frame *frame = top_of(thread) + 1;
    for (uint32_t named = 0; named < length;) {
        frame--;
        if (!(frame->state & IS_SHOWN)) continue;
        named++;
        size += put_varint(scratch, frame->function) - scratch;
    }

    char *to = cwrap_put_time(thread->output + *used_of(thread), lane->now - lane->tick);
    to = put_bytes(cwrap_begin_operation(to, OP_CONTEXT, size, &end), head, head_end - head);
    for (; frame <= top_of(thread); frame++)
        if (frame->state & IS_SHOWN) to = put_varint(to, frame->function);
    put_places(to, thread, length);
    lane->tick = lane->now;
    lane->needs_context = false;
    cwrap_keep_events(thread);
    recorded_stack_of(thread->stack)->known_in_process = cwrap_trace.process;
    cwrap_lane_commit(thread, end);
}

static void write_name(struct thread *thread) {
    char *start = thread->output + *used_of(thread);
    size_t size = string_size(thread->name);
    cwrap_keep_events(thread);
    cwrap_lane_commit(thread, end_operation(start, OP_THREAD_NAME, put_bytes(put_varint(start + 2, size), thread->name, size)));
}

char *cwrap_lane_room(struct thread *thread, size_t size) {
    struct lane *lane = lane_of(thread);
    enum { NAME_ROOM = 2 * THREAD_NAME_ROOM };
    if (thread->run != cwrap_tracer.run) return NULL;
    uint32_t length = lane->needs_context ? context_length(thread, false) : 0;
    bool writes_name = false;
    size += NAME_ROOM;
    size_t needed = size + (lane->needs_context ? context_room(length) : 0);
    if (!lane->has_chunk || *used_of(thread) + needed > lane->chunk_size) {
        length = context_length(thread, true);
        cwrap_wait_for_room();
        cwrap_lock();
        bool has_room = change_chunk(thread, sizeof *lane->chunk + context_room(length) + size);
        cwrap_unlock();
        if (!has_room) {
            cwrap_trace_mark(TRACE_UNCOUNTED);
            return NULL;
        }
        if (lane->sequence < 16 || lane->sequence % 16 == 0) cwrap_refine_clock();
        lane->checks_name = true;
        writes_name = cwrap_flight_chunk_size();
    }
    if (lane->needs_context) write_context(thread, length);
    if (lane->checks_name || !thread->name[0]) writes_name |= cwrap_read_thread_name(thread);
    if (writes_name) write_name(thread);
    lane->checks_name = false;
    return thread->output + *used_of(thread);
}
