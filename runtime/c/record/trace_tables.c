/* The chunks that let a trace be read without the program: its processes, and their modules' functions. */
#include <fcntl.h>
#include <sys/stat.h>

#include "base/elf_note.h"
#include "record/capture_sites.h"
#include "record/trace.h"

static struct {
    bool is_announced;
    uint32_t parent, inherited_functions;
    int parent_pid;
} process;

static char *put_span(char *to, struct span text) {
    return put_bytes(put_varint(to, span_size(text)), text.start, span_size(text));
}

void cwrap_tables_reset(bool is_fork) {
    if (!is_fork || process.is_announced) {
        process.parent = is_fork ? cwrap_trace.process : 0;
        process.inherited_functions = is_fork ? cwrap_registry.count : 0;
    }
    process.is_announced = false;
    process.parent_pid = SYSCALL(getppid);
    cwrap_trace.process = EXCHANGE(cwrap_trace.forked_as, 0);
}

static uint32_t pid_namespace(void) {
    struct stat status = {0};
    return STAT_PATH("/proc/self/ns/pid", &status) == 0 ? status.st_ino : UNKNOWN_NAMESPACE;
}

/* A forked child waits with this until it has something to record, since most only exec. */
void cwrap_announce_process(void) {
    static char arguments[TRACE_BLOCK - 128];
    if (process.is_announced) return;
    process.is_announced = true;
    if (!cwrap_trace.process) cwrap_trace.process = ADD(cwrap_trace.header->processes, 1);
    struct chunk *chunk = cwrap_new_chunk(TRACE_BLOCK, NULL);
    if (!chunk) return;
    size_t size = cwrap_read_file("/proc/self/cmdline", arguments, sizeof arguments);
    char *to = put_varint(put_varint((char *)(chunk + 1), SYSCALL(getpid)), process.parent_pid);
    to = put_varint(put_varint(to, process.parent), process.inherited_functions);
    to = put_span(to, (struct span){arguments, arguments + size + (size && arguments[size - 1])});
    to = put_varint(to, pid_namespace());
    to = put_varint(to, PROCESS_BRANCHING_PLANS | PROCESS_MEMBERS | (cwrap_settings.libcalls ? PROCESS_LIBRARY_CALLS : 0));
    cwrap_seal_chunk(chunk, CHUNK_PROCESS, TRACE_BLOCK, to - (char *)chunk);
    cwrap_unmap_chunk(chunk, TRACE_BLOCK);
}

static struct span build_id_of(const struct module *module) {
    size_t size = 0;
    const char *id = module->note
                         ? cwrap_find_note(module->segments, module->segment_count, module->bias, "GNU", NT_GNU_BUILD_ID, &size)
                         : NULL;
    return (struct span){id, id ? id + size : id};
}

/* The strings of a function in its module's chunk, where a repeated one is left empty. */
static void strings_of(const struct module *module, uint32_t index, struct span strings[3]) {
    const struct function *function = function_of(module->first_function + index);
    const char *previous_file = index ? function_of(function->id - 1)->file : "";
    bool same_file = function->file == previous_file || same_string(function->file, previous_file);
    struct span name = {function->name, function->name + function->name_size}, empty = {name.start, name.start};
    strings[0] = function->name == function->symbol ? name : (struct span){function->symbol, function->name - 1};
    strings[1] = function->name == function->symbol ? empty : name;
    strings[2] = same_file ? empty : span_of(function->file);
}

static size_t size_of_functions(const struct module *module) {
    char length[VARINT_ROOM];
    struct span strings[3];
    size_t size = 0;
    for (uint32_t i = 0; i < module->function_count; i++) {
        strings_of(module, i, strings);
        for (size_t k = 0; k < COUNT(strings); k++)
            size += put_varint(length, span_size(strings[k])) - length + span_size(strings[k]);
        if (function_of(module->first_function + i)->line) size += 2 * VARINT_ROOM;
    }
    return size;
}

static char *put_lines(char *to, const struct module *module) {
    for (uint32_t i = 0; i < module->function_count; i++) {
        uint32_t line = function_of(module->first_function + i)->line;
        if (line) to = put_varint(put_varint(to, line), i);
    }
    return put_varint(to, 0);
}

/* Where the follower puts the offset of the module's matches. */
static uint64_t *last_word_of(struct chunk *chunk) { return (uint64_t *)((char *)chunk + chunk->size) - 1; }

static struct chunk *describe(const struct module *module) {
    const struct mapping *mapping = module->note ? cwrap_mapping_at(module->start) : NULL;
    struct span path = span_of(mapping ? mapping->path : ""), build_id = build_id_of(module), strings[3];
    size_t head = sizeof(struct chunk) + sizeof(uint64_t), most = head + span_size(path) + span_size(build_id) + 7 * VARINT_ROOM;
    most += size_of_functions(module) + VARINT_ROOM + sizeof(uint64_t);
    size_t size = ROUND_UP(most, TRACE_BLOCK);
    struct chunk *chunk = cwrap_new_chunk(size, NULL);
    if (!chunk) return NULL;
    cwrap_prefault(chunk, size);
    char *to = put_span(put_span((char *)chunk + head, path), build_id);
    to = put_varint(put_varint(put_varint(to, module->bias), module->start), module->end);
    to = put_varint(put_varint(to, module->first_function), module->function_count);
    for (uint32_t i = 0; i < module->function_count; i++) {
        strings_of(module, i, strings);
        for (size_t k = 0; k < COUNT(strings); k++) to = put_span(to, strings[k]);
    }
    to = put_lines(to, module);
    cwrap_seal_chunk(chunk, CHUNK_MODULE, size, to - (char *)chunk);
    return chunk;
}

static void load_capture_plan(struct module *module, uint64_t offset) {
    size_t size = 0;
    const struct chunk *plan = cwrap_map_whole_chunk(offset, CHUNK_PLAN, &size);
    if (!plan) return;
    cwrap_prepare_capture();
    cwrap_adopt_plan(module, plan);
}

static void make_counters(const struct module *module) {
    static uint64_t nowhere;
    size_t used = sizeof(struct counts_chunk) + module->function_count * sizeof(uint64_t), size = ROUND_UP(used, TRACE_BLOCK);
    struct counts_chunk *counts = (struct counts_chunk *)cwrap_new_chunk(size, NULL);
    for (uint32_t i = 0; i < module->function_count; i++)
        function_of(module->first_function + i)->counter = counts ? &counts->calls[i] : &nowhere;
    if (!counts) return;
    counts->first_function = module->first_function;
    counts->count = module->function_count;
    cwrap_seal_chunk(&counts->chunk, CHUNK_COUNTS, size, used);
}

void cwrap_trace_announce(struct module *module) {
    cwrap_announce_process();
    cwrap_show_to_follower();
    module->plan = NULL;
    for (uint32_t i = 0; i < module->function_count; i++) function_of(module->first_function + i)->matches = NULL;
    struct chunk *chunk = describe(module);
    if (chunk) {
        if (cwrap_trace.header->follower_wants & (module->note ? FOLLOWER_PLANS | FOLLOWER_MATCHES : FOLLOWER_MATCHES))
            cwrap_ask_follower();
        if (cwrap_tracer.running) cwrap_load_matches(module, LOAD(*last_word_of(chunk)));
        if (cwrap_tracer.running) load_capture_plan(module, LOAD(*(uint64_t *)(chunk + 1)));
        cwrap_unmap_chunk(chunk, chunk->size);
    }
    if (cwrap_tracer.only_counts) make_counters(module);
}
