/* The kernel, without libc. Hooks run inside malloc, in signal handlers and with vector registers live,
   and the program may define any libc function itself. Raw system calls also leave errno alone. */
#ifndef CWRAP_SYSTEM_H
#define CWRAP_SYSTEM_H

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "arch/machine.h"
#include "base/compiler.h"

#define PAGE 4096 /* the smallest. page_size() is a multiple of it. */
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROUND_UP(size, unit) (((size) + (unit)-1) / (unit) * (unit))

/* Memory order may be weak, as docs/internals/memory-order.md explains. PUBLISH and STORE come after all that precedes them, and
   ACQUIRE and LOAD before all that follows. Only ORDER_STORES keeps a plain store from passing an earlier one. */
#define ORDER_STORES() __atomic_thread_fence(__ATOMIC_RELEASE)
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_SEQ_CST)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_SEQ_CST)
#define PUBLISH(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#define ADD(place, amount) __atomic_add_fetch(&(place), amount, __ATOMIC_SEQ_CST)
#define EXCHANGE(place, value) __atomic_exchange_n(&(place), value, __ATOMIC_SEQ_CST)

/* Returns the result, or a negative error number. */
#define SYSCALL(name, ...) SYSCALL_(SYS_##name, ARGUMENT_COUNT(__VA_ARGS__), __VA_OPT__(__VA_ARGS__, ) 0, 0, 0, 0, 0, 0, 0)
#define SYSCALL_(number, count, a, b, c, d, e, f, ...) \
    system_call_with(count, number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define ARGUMENT_COUNT(...) SEVENTH(__VA_OPT__(__VA_ARGS__, ) 6, 5, 4, 3, 2, 1, 0, 0)
#define SEVENTH(a, b, c, d, e, f, seventh, ...) seventh

/* The shorter forms pass zeros for the other arguments, which would otherwise take room at each of a hundred calls. */
long cwrap_system_call_0(int number);
long cwrap_system_call_2(int number, long a, long b);
long cwrap_system_call_4(int number, long a, long b, long c, long d);
long cwrap_system_call_6(int number, long a, long b, long c, long d, long e, long f);

ALWAYS_INLINE long system_call_with(int count, int number, long a, long b, long c, long d, long e, long f) {
    if (count == 0) return cwrap_system_call_0(number);
    if (count <= 2) return cwrap_system_call_2(number, a, b);
    if (count <= 4) return cwrap_system_call_4(number, a, b, c, d);
    return cwrap_system_call_6(number, a, b, c, d, e, f);
}

/* Waits for other threads to leave the runtime. From then on each of its system calls fails without reaching the kernel. */
void cwrap_end_system_calls(void);
void cwrap_resume_system_calls(void);

/* How far into its page a multiple of PAGE lies. */
ALWAYS_INLINE size_t page_skew(uintptr_t place) { return LARGEST_PAGE == PAGE ? 0 : place % page_size(); }

INLINE bool is_on_valgrind(void) {
    enum { RUNNING_ON_VALGRIND = 0x1001 };
    return ask_valgrind(RUNNING_ON_VALGRIND, 0, 0);
}

/* Only qemu-user agrees to advice that does not exist. A seccomp filter may kill for that, so first comes advice that filters
   are checked for, which Linux refuses since the page is not mapped. */
OUT_OF_LINE bool is_on_qemu(void) {
    enum { NO_HUGE_PAGES = 15, NO_SUCH_ADVICE = -1 };
    return SYSCALL(madvise, 0, PAGE, NO_HUGE_PAGES) == 0 && SYSCALL(madvise, 0, 0, NO_SUCH_ADVICE) == 0;
}

extern HIDDEN const Elf64_Ehdr __ehdr_start;

/* For the address of a weak hidden symbol. Where there is none, gold gives its module's start and not null. */
INLINE bool is_defined(const void *address, const Elf64_Ehdr *module) {
    __asm__("" : "+r"(address));
    return address && address != module;
}

/* Shared by the threads of one process, and zeroed by the kernel in a forked child. */
struct live {
    uint32_t generation; /* threads leave their fast paths when it changes; 0 just after a fork */
    char own_cache_line[60];
    uint32_t lock, lock_depth;
    char *lock_owner;
    uint32_t log_writers;
    int process;
} __attribute__((aligned(LARGEST_PAGE)));
extern HIDDEN struct live cwrap_live;

/* The kernel's form of struct sigaction. */
struct signal_action {
    void *handler;
    uint64_t flags;
    void *restorer;
    uint64_t mask;
};
#define SIGNAL_BIT(signal) (1ull << ((signal)-1))

/* After this, cwrap_block_signals leaves the signal open. A fault that is blocked kills. */
void cwrap_leave_open(int signal);
uint64_t cwrap_block_signals(void);
void cwrap_restore_signals(uint64_t mask);
/* Takes back the signal that one of our own system calls raised while signals were blocked. */
void cwrap_swallow_signal(int signal);

/* The runtime's one lock. It nests, and is only held with signals blocked. */
void cwrap_lock(void);
bool cwrap_try_lock(void);
void cwrap_unlock(void);

/* Lets cwrap_nanoseconds do without a system call from now on. */
void cwrap_find_clock(void);
uint64_t cwrap_nanoseconds(int clock);
void cwrap_prefault(void *start, size_t size);
/* Returns the size read, which is 0 on failure, and ends the content with a NUL. */
size_t cwrap_read_file(const char *path, char *content, size_t capacity);

struct mapping {
    uintptr_t start, end;
    int protection;
    char path[PAGE];
};
/* The result holds while the caller has the lock. Null where /proc does not tell. */
const struct mapping *cwrap_mapping_at(uintptr_t address);

/* Zeroed memory, or null. Released memory stays mapped, since an interrupted hook may still read it. */
void *cwrap_allocate(size_t size);
void cwrap_release(void *memory, size_t size);
char *cwrap_copy_string(const char *string, size_t size);
void cwrap_memory_after_fork(void);

#endif
