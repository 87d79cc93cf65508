#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <time.h>

#include "base/symbols.h"
#include "base/text.h"

struct live cwrap_live;

#define NOT_BLOCKED SIGNAL_BIT(SIGKILL) /* no real mask has this bit */

static enum { OPEN, ENDING, ENDED } system_calls;
static int blocking_threads;
static uint64_t blockable = ~0ull;

long cwrap_system_call_6(int number, long a, long b, long c, long d, long e, long f) {
    return LOAD(system_calls) == ENDED ? -EPERM : system_call(number, a, b, c, d, e, f);
}

NOINLINE long cwrap_system_call_4(int number, long a, long b, long c, long d) {
    return cwrap_system_call_6(number, a, b, c, d, 0, 0);
}
NOINLINE long cwrap_system_call_2(int number, long a, long b) { return cwrap_system_call_4(number, a, b, 0, 0); }
NOINLINE long cwrap_system_call_0(int number) { return cwrap_system_call_2(number, 0, 0); }

/* The wait is bounded, since a thread may sit in a write to a full pipe, or have left by a handler's longjmp. */
void cwrap_end_system_calls(void) {
    enum { NAP_NANOSECONDS = 1000000, MOST_NAPS = 500 };
    STORE(system_calls, ENDING);
    for (int naps = 0; naps < MOST_NAPS && LOAD(blocking_threads) > 0; naps++)
        SYSCALL(nanosleep, (&(struct timespec){0, NAP_NANOSECONDS}));
    STORE(system_calls, ENDED);
}

void cwrap_resume_system_calls(void) { STORE(system_calls, OPEN); }

void cwrap_leave_open(int signal) { blockable &= ~SIGNAL_BIT(signal); }

uint64_t cwrap_block_signals(void) {
    uint64_t before = 0;
    ADD(blocking_threads, 1);
    if (LOAD(system_calls) == OPEN) SYSCALL(rt_sigprocmask, SIG_BLOCK, &blockable, &before, sizeof before);
    else before = NOT_BLOCKED;
    return before;
}

/* This and the lock go to the kernel in any case: a thread that was not waited for must not stay deaf or asleep. */
void cwrap_restore_signals(uint64_t mask) {
    if (mask != NOT_BLOCKED) system_call(SYS_rt_sigprocmask, SIG_SETMASK, (long)&mask, 0, sizeof mask, 0, 0);
    ADD(blocking_threads, -1);
}

void cwrap_swallow_signal(int signal) {
    uint64_t set = SIGNAL_BIT(signal);
    struct timespec at_once = {0, 0};
    SYSCALL(rt_sigtimedwait, &set, 0, &at_once, sizeof set);
}

enum { FREE, TAKEN, AWAITED };

static void on_lock(int operation, int value) { system_call(SYS_futex, (long)&cwrap_live.lock, operation, value, 0, 0, 0); }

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
        while (EXCHANGE(cwrap_live.lock, AWAITED) != FREE) on_lock(FUTEX_WAIT_PRIVATE, AWAITED);
    own_lock();
}

void cwrap_unlock(void) {
    if (--cwrap_live.lock_depth) return;
    PUBLISH(cwrap_live.lock_owner, NULL);
    if (EXCHANGE(cwrap_live.lock, FREE) == AWAITED) on_lock(FUTEX_WAKE_PRIVATE, 1);
}

/* Like all of the kernel, it uses no vector register. It may make a system call. */
static int (*read_clock)(int clock, struct timespec *time);

void cwrap_find_clock(void) { PUBLISH(read_clock, cwrap_find_kernel_function(VDSO_CLOCK)); }

uint64_t cwrap_nanoseconds(int clock) {
    struct timespec time = {0, 0};
    if (read_clock) (void)INTO_KERNEL(read_clock(clock, &time));
    else SYSCALL(clock_gettime, clock, &time);
    return time.tv_sec * 1000000000ull + time.tv_nsec;
}

size_t cwrap_read_file(const char *path, char *content, size_t capacity) {
    size_t size = 0;
    long file = OPEN_PATH(path, O_RDONLY | O_CLOEXEC), got;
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
    mapping->protection = (line[1] == 'r' ? PROT_READ : 0) | (line[2] == 'w' ? PROT_WRITE : 0) | (line[3] == 'x' ? PROT_EXEC : 0);
    while (*line && *line != '/') line++;
    *put_string(mapping->path, line) = 0;
    return true;
}

const struct mapping *cwrap_mapping_at(uintptr_t address) {
    static struct mapping mapping;
    static char block[PAGE], line[PAGE];
    long file = OPEN_PATH("/proc/self/maps", O_RDONLY | O_CLOEXEC), got;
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
    size_t skew = page_skew((uintptr_t)start);
    if (size > 4 * PAGE && (uintptr_t)start % PAGE == 0) SYSCALL(madvise, (char *)start - skew, size + skew, POPULATE_WRITE);
}
