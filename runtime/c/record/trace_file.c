#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "base/file.h"
#include "record/guard.h"
#include "record/trace.h"

#define SET_UP_BYTE 1 /* locked while a process reads or makes the header */

struct trace cwrap_trace;
static struct file file;
static bool is_guarded;

/* A page may be larger than a block. A chunk is then mapped with whatever shares its first and last page. */
static char *page_of(void *block) { return (char *)block - page_skew((uintptr_t)block); }
static size_t rest_of_page(uint64_t end) { return page_skew(-end); }
static size_t size_of_pages(uint64_t start, size_t size) { return page_skew(start) + size + rest_of_page(start + size); }

void *cwrap_map_zeros(void *place, size_t size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (place ? MAP_FIXED : 0);
    long address = SYSCALL(mmap, page_of(place), size_of_pages((uintptr_t)place, size), PROT_READ | PROT_WRITE, flags, -1);
    return address < 0 ? NULL : (void *)address;
}

long cwrap_trace_descriptor(void) { return cwrap_file_descriptor(&file); }

static long map_file(uint64_t offset, size_t size, void *place) {
    long descriptor = cwrap_file_descriptor(&file);
    if (descriptor < 0) return descriptor;
    size_t skew = page_skew(offset);
    int flags = MAP_SHARED | (place ? MAP_FIXED : 0);
    long address =
        SYSCALL(mmap, page_of(place), size_of_pages(offset, size), PROT_READ | PROT_WRITE, flags, descriptor, offset - skew);
    if (address >= 0) cwrap_guard((void *)address, skew + size);
    return address < 0 ? address : address + (long)skew;
}

void cwrap_unmap_chunk(struct chunk *chunk, size_t size) {
    cwrap_guard(page_of(chunk), 0);
    SYSCALL(munmap, page_of(chunk), size_of_pages((uintptr_t)chunk, size));
}

static long write_zeros(long descriptor, uint64_t offset, size_t size) {
    static char zeros[TRACE_BLOCK];
    for (size_t done = 0; done < size; done += sizeof zeros) {
        long written = SYSCALL(pwrite64, descriptor, zeros, sizeof zeros, offset + done);
        if (written < 0) return written;
        if (written < TRACE_BLOCK) return -ENOSPC;
    }
    return 0;
}

/* With the blocks reserved, a full disk is an error here and not a SIGBUS later. guard.h has the exception.
   A write to a page needs room for all of it. */
static long reserve(uint64_t offset, size_t size) {
    long descriptor = cwrap_file_descriptor(&file), result = descriptor;
    if (descriptor >= 0) result = SYSCALL(fallocate, descriptor, 0, offset, size + rest_of_page(offset + size));
    if (result == -EOPNOTSUPP) result = write_zeros(descriptor, offset, size);
    if (result == -EFBIG) cwrap_swallow_signal(SIGXFSZ);
    return MIN(result, 0);
}

bool cwrap_trace_mark(uint32_t flags) { return flags & ~__atomic_fetch_or(&cwrap_trace.header->flags, flags, __ATOMIC_SEQ_CST); }

static void note_full(long error) {
    if (!cwrap_trace_mark(TRACE_FULL)) return;
    WARN("cannot write the trace ", file.path, ": ", cwrap_error_text(error),
         "; the program runs on, and later events are only counted");
}

/* Part of the file has become private memory. If that is the header, no follower will be heard from again. */
static void note_refused_write(const void *mapping) {
    if (mapping == cwrap_trace.header) STORE(cwrap_trace.header->follower_wants, 0);
    note_full(-ENOSPC);
}

struct chunk *cwrap_map_chunk(uint64_t offset, size_t size, void *place) {
    long address = map_file(offset, size, place);
    if (address < 0) note_full(address);
    return address < 0 ? NULL : (struct chunk *)address;
}

struct chunk *cwrap_map_whole_chunk(uint64_t offset, uint32_t kind, size_t *size) {
    struct chunk *head = offset ? cwrap_map_chunk(offset, TRACE_BLOCK, NULL) : NULL;
    if (!head) return NULL;
    *size = head->size;
    struct chunk *whole = head->kind == kind ? cwrap_map_chunk(offset, *size, NULL) : NULL;
    cwrap_unmap_chunk(head, TRACE_BLOCK);
    return whole;
}

static uint64_t largest_end; /* that the disk has room for */

/* The guard cannot help a program that handles or blocks SIGBUS, so the trace itself must never fill such a disk. */
static bool can_grow(void) {
    enum { MARGIN = 16 << 20 };
    if (!cwrap_tracer.running || LOAD(cwrap_trace.header->flags) & TRACE_FULL) return false;
    struct disk disk = is_guarded ? cwrap_disk_of(cwrap_file_descriptor(&file)) : (struct disk){0};
    if (!disk.may_copy_on_write) return true;
    /* btrfs counts room as free until it has written the data, so the least that the file could ever grow to is what holds. */
    uint64_t end = LOAD(cwrap_trace.header->end);
    if (end + disk.free_bytes < LOAD(largest_end)) STORE(largest_end, end + disk.free_bytes);
    bool is_nearly_full = end + MARGIN > LOAD(largest_end);
    if (is_nearly_full) note_full(-ENOSPC);
    return !is_nearly_full;
}

static uint64_t claim(size_t size) { return ADD(cwrap_trace.header->end, size) - size; }

static void give_back(uint64_t offset, size_t size, long error) {
    __sync_bool_compare_and_swap(&cwrap_trace.header->end, offset + size, offset);
    note_full(error);
}

struct chunk *cwrap_new_chunk(size_t size, void *place) {
    if (!can_grow()) return NULL;
    uint64_t offset = claim(size);
    long error = reserve(offset, size);
    if (error) give_back(offset, size, error);
    return error ? NULL : cwrap_map_chunk(offset, size, place);
}

/* The kind goes last, since SIGKILL can cut a write short. */
static long write_copy(const struct chunk *chunk, size_t size, uint64_t offset) {
    struct chunk head = *chunk;
    struct iovec parts[] = {{&head, sizeof head}, {(void *)(chunk + 1), size - sizeof head}};
    long descriptor = cwrap_file_descriptor(&file);
    head.kind = 0;
    head.size = size;
    long written = descriptor < 0 ? descriptor : SYSCALL(pwritev, descriptor, parts, COUNT(parts), offset);
    if (written == (long)size)
        return MIN(SYSCALL(pwrite64, descriptor, &chunk->kind, sizeof head.kind, offset + offsetof(struct chunk, kind)), 0);
    /* A short write does not say why. */
    long error = written < 0 ? written : reserve(offset, size);
    if (written == -EFBIG) cwrap_swallow_signal(SIGXFSZ);
    return error ? error : -EIO;
}

/* Lets a reader miss the chunks that the file loses later. Once it is full, chunks are made in private memory. */
static void count_chunk(void) {
    if (!(LOAD(cwrap_trace.header->flags) & TRACE_FULL)) ADD(cwrap_trace.header->chunks, 1);
}

uint64_t cwrap_store_copy(const struct chunk *chunk, size_t size, uint64_t offset) {
    if (!can_grow()) return 0;
    bool is_new = !offset;
    if (is_new) offset = claim(size);
    long error = write_copy(chunk, size, offset);
    if (error) give_back(offset, size, error);
    else if (is_new) count_chunk();
    return error ? 0 : offset;
}

void cwrap_make_spare(uint64_t offset) {
    uint32_t kind = CHUNK_SPARE;
    SYSCALL(pwrite64, cwrap_file_descriptor(&file), &kind, sizeof kind, offset + offsetof(struct chunk, kind));
}

void cwrap_seal_chunk(struct chunk *chunk, uint32_t kind, size_t size, size_t used) {
    bool is_new = !chunk->magic[0];
    put_literal(chunk->magic, CHUNK_MAGIC);
    chunk->size = size;
    chunk->process = cwrap_trace.process;
    chunk->used = used;
    PUBLISH(chunk->kind, kind);
    ORDER_STORES(); /* a chunk that is used again has its new number before any new event */
    if (is_new) count_chunk();
}

static uint32_t flags_from_settings(void) {
    const struct settings *settings = &cwrap_settings;
    bool is_filtered = settings->only || settings->hide || settings->under || settings->prune || settings->from ||
                       settings->file || settings->depth || settings->limit;
    return TRACE_THROWS | TRACE_CATCHES | (settings->no_time ? TRACE_NO_TIMES : 0) | (settings->count ? TRACE_COUNTS_ONLY : 0) |
           (settings->last ? TRACE_FLIGHT : 0) | (is_filtered ? TRACE_FILTERED : 0);
}

static void set_up_catching(bool is_first) {
    bool has_durations = cwrap_trace.timed && !cwrap_settings.count;
    if (cwrap_settings.min_time && !has_durations) WARN("CWRAP_RECORD_MIN_TIME: this recording has no times; keeping every call");
    if (is_first && has_durations) catching()->min_time = cwrap_settings.min_time;
    cwrap_settings.min_time = catching()->min_time;
    cwrap_trace.min_ticks = cwrap_ticks_in(cwrap_settings.min_time);
    if (cwrap_settings.paused) cwrap_trace_mark(TRACE_PAUSED);
}

static long set_up_header(void) {
    uint64_t size = cwrap_identify(file.descriptor).size;
    if (size && size < TRACE_BLOCK) return -EPROTO;
    largest_end = UINT64_MAX;
    is_guarded = cwrap_disk_of(file.descriptor).may_copy_on_write;
    if (is_guarded) cwrap_start_guarding(note_refused_write);
    long result = size ? 0 : reserve(0, TRACE_BLOCK);
    if (result == 0) result = map_file(0, TRACE_BLOCK, cwrap_trace.header);
    if (result < 0) return result;
    struct trace_header *header = cwrap_trace.header = (struct trace_header *)result;
    if (!size) {
        SYSCALL(fchmod, file.descriptor, 0600);
        put_literal(header->magic, TRACE_MAGIC);
        header->version = TRACE_VERSION;
        header->end = TRACE_BLOCK;
    }
    if (!after_prefix(header->magic, TRACE_MAGIC) || header->version != TRACE_VERSION) return -EPROTO;
    /* The first process decides what kind of trace this is. */
    bool is_first = !header->clock;
    uint32_t *machine = (uint32_t *)((char *)header + HEADER_MACHINE);
    if (is_first) *machine = TRACE_MACHINE;
    if (*machine != TRACE_MACHINE) return -ENOEXEC; /* one of the two runs under an emulator */
    if (is_first) __atomic_fetch_or(&header->flags, flags_from_settings(), __ATOMIC_SEQ_CST);
    cwrap_settings.count = header->flags & TRACE_COUNTS_ONLY;
    cwrap_trace.timed = !(header->flags & TRACE_NO_TIMES);
    cwrap_start_clock();
    set_up_catching(is_first);
    return 0;
}

long cwrap_trace_open(void) {
    const char *marker = cwrap_settings.record_open;
    long result = cwrap_absolute_path(file.path, cwrap_settings.record);
    bool joins = result == 0 && marker && same_string(marker, file.path);
    if (result == 0) result = joins ? cwrap_join_trace(&file) : cwrap_file_open(&file, O_NONBLOCK, 0600, false);
    if (result < 0) return result;
    cwrap_lock_byte(file.descriptor, SET_UP_BYTE, F_WRLCK, true);
    result = S_ISREG(file.identity.mode) ? set_up_header() : -ENODEV;
    cwrap_lock_byte(file.descriptor, SET_UP_BYTE, F_UNLCK, true);
    if (result < 0) {
        cwrap_stop_guarding();
        cwrap_file_close(&file);
        return result;
    }
    if (cwrap_trace.may_wait) {
        cwrap_export("CWRAP_RECORD", file.path);
        cwrap_export("CWRAP_RECORD_OPEN", file.path);
    }
    cwrap_fill_trace_outputs();
    cwrap_tables_reset(false);
    cwrap_flight_reset();
    return 0;
}

/* Threads may be halfway through an event, so their chunks turn into zeros and stay mapped. */
void cwrap_trace_close(void) {
    cwrap_refine_clock();
    for (struct thread *thread = cwrap_threads; thread; thread = thread->next)
        if (lane_of(thread)->chunk) cwrap_map_zeros(lane_of(thread)->chunk, LARGEST_EVENTS_CHUNK);
    EACH_MODULE(module)
        if (module->plan && module->plan->size) cwrap_map_zeros((void *)module->plan, module->plan->size);
    cwrap_map_zeros(cwrap_trace.header, TRACE_BLOCK);
    cwrap_stop_guarding();
    cwrap_file_close(&file);
}

void cwrap_trace_after_fork(void) {
    cwrap_file_claim(&file);
    cwrap_tables_reset(true);
    cwrap_flight_reset();
}
