#include "base/system.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <time.h>

#include "base/text.h"

struct live cwrap_live;

uint64_t cwrap_block_signals(void) {
    uint64_t all = ~0ull, before = 0;
    SYSCALL(rt_sigprocmask, SIG_BLOCK, &all, &before, sizeof all);
    return before;
}

void cwrap_restore_signals(uint64_t mask) { SYSCALL(rt_sigprocmask, SIG_SETMASK, &mask, 0, sizeof mask); }

void cwrap_swallow_signal(int signal) {
    uint64_t set = SIGNAL_BIT(signal);
    struct timespec at_once = {0, 0};
    SYSCALL(rt_sigtimedwait, &set, 0, &at_once, sizeof set);
}

enum { FREE, TAKEN, AWAITED };

static void own_lock(void) {
    PUBLISH(cwrap_live.lock_owner, thread_pointer());
    cwrap_live.lock_depth++;
}

bool cwrap_try_lock(void) {
    if (!__sync_bool_compare_and_swap(&cwrap_live.lock, FREE, TAKEN)) return false;
    own_lock();
    return true;
}

void cwrap_lock(void) {
    if (cwrap_try_lock()) return;
    if (LOAD(cwrap_live.lock_owner) != thread_pointer())
        while (EXCHANGE(cwrap_live.lock, AWAITED) != FREE) SYSCALL(futex, &cwrap_live.lock, FUTEX_WAIT_PRIVATE, AWAITED);
    own_lock();
}

void cwrap_unlock(void) {
    if (--cwrap_live.lock_depth) return;
    PUBLISH(cwrap_live.lock_owner, NULL);
    if (EXCHANGE(cwrap_live.lock, FREE) == AWAITED) SYSCALL(futex, &cwrap_live.lock, FUTEX_WAKE_PRIVATE, 1);
}

uint64_t cwrap_nanoseconds(int clock) {
    struct timespec time = {0, 0};
    SYSCALL(clock_gettime, clock, &time);
    return time.tv_sec * 1000000000ull + time.tv_nsec;
}

size_t cwrap_read_file(const char *path, char *content, size_t capacity) {
    size_t size = 0;
    long file = SYSCALL(open, path, O_RDONLY | O_CLOEXEC), got;
    if (file >= 0) {
        while (size + 1 < capacity && (got = SYSCALL(read, file, content + size, capacity - 1 - size)) > 0) size += got;
        SYSCALL(close, file);
    }
    content[size] = 0;
    return size;
}

/* A line of /proc/self/maps: "START-END perms offset device inode   PATH". */
static bool parse_mapping(const char *line, uintptr_t address, struct mapping *mapping) {
    mapping->start = take_hex(&line);
    line++;
    mapping->end = take_hex(&line);
    if (address < mapping->start || address >= mapping->end) return false;
    while (*line && *line != '/') line++;
    *put_string(mapping->path, line) = 0;
    return true;
}

const struct mapping *cwrap_mapping_at(uintptr_t address) {
    static struct mapping mapping;
    static char block[PAGE], line[PAGE];
    long file = SYSCALL(open, "/proc/self/maps", O_RDONLY | O_CLOEXEC), got;
    if (file < 0) return NULL;
    bool found = false;
    size_t size = 0;
    while (!found && (got = SYSCALL(read, file, block, sizeof block)) > 0) {
        for (long i = 0; i < got && !found; i++) {
            if (block[i] == '\n') {
                line[size] = 0;
                size = 0;
                found = parse_mapping(line, address, &mapping);
            } else if (size + 1 < sizeof line) {
                line[size++] = block[i];
            }
        }
    }
    SYSCALL(close, file);
    return found ? &mapping : NULL;
}

void cwrap_prefault(void *start, size_t size) {
    enum { POPULATE_WRITE = 23 }; /* older kernels refuse, and take the faults one by one */
    if (size > 4 * PAGE && (uintptr_t)start % PAGE == 0) SYSCALL(madvise, start, size, POPULATE_WRITE);
}
