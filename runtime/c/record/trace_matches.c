/* Takes from the follower which functions the patterns with details mean, since only it can read a symbol. */
#include "record/trace.h"

static void add_matches(const struct module *module, const char *at, const char *end) {
    uint32_t index;
    while (end - at > (long)sizeof index) {
        put_bytes((char *)&index, at, sizeof index);
        struct span rest = {at + sizeof index, end}, pattern = cwrap_span_cut(&rest, '\0');
        if (index < module->function_count) cwrap_add_match(function_of(module->first_function + index), pattern);
        at = pattern.end + 1;
    }
}

void cwrap_load_matches(const struct module *module, uint64_t offset) {
    size_t size = 0;
    struct chunk *chunk = cwrap_map_whole_chunk(offset, CHUNK_MATCHES, &size);
    if (!chunk) return;
    add_matches(module, (const char *)(chunk + 1), (const char *)chunk + MIN(chunk->used, size));
    cwrap_unmap_chunk(chunk, size);
}
