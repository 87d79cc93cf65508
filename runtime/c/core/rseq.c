/* Finds a thread the rseq area that its fast path needs. The kernel takes one area for each thread, so the runtime shares
   glibc's or the program's. It registers its own only under a glibc that has none, and gives that up when the program asks. */
#include <errno.h>

#include "base/symbols.h"
#include "core/thread.h"

#define UNREGISTER 1
#define SEARCHED_BYTES 65536

extern __attribute__((weak)) const ptrdiff_t __rseq_offset;
extern __attribute__((weak)) const unsigned __rseq_size;

static bool program_wants_rseq;
static bool kernel_refuses;

static long ask_kernel(const struct rseq_area *area, int flags) {
    return SYSCALL(rseq, area, sizeof *area, flags, RSEQ_SIGNATURE);
}

/* While a thread has an area, an attempt to register changes nothing, and fails with EBUSY only for that very area and
   signature. Programs keep theirs in thread-local data, which lies on one side of the thread pointer. */
static struct rseq_area *find_programs_area(void) {
    static long last_distance;
    struct rseq_area *origin = (struct rseq_area *)thread_pointer(), *area = origin + THREAD_DATA_DIRECTION * LOAD(last_distance);
    if (ask_kernel(area, 0) == -EBUSY) return area;
    for (long distance = 1; distance <= SEARCHED_BYTES / (long)sizeof *origin; distance++) {
        area = origin + THREAD_DATA_DIRECTION * distance;
        if (ask_kernel(area, 0) != -EBUSY) continue;
        STORE(last_distance, distance);
        return area;
    }
    return NULL;
}

/* mold makes a weak reference to the loader null, and so does any linker under an older glibc than the program runs with. */
static const void *glibc_variable(const void *linked, const char *name) {
    return linked ? linked : cwrap_find_loader_variable(name);
}

static struct rseq_area *find_area(struct thread *thread) {
    const unsigned *glibc_size = glibc_variable(&__rseq_size, "__rseq_size");
    const ptrdiff_t *glibc_offset = glibc_variable(&__rseq_offset, "__rseq_offset");
    if (glibc_size && *glibc_size) return (struct rseq_area *)(thread_pointer() + *glibc_offset);
    if (SYSCALL(gettid) != thread->tid) return NULL; /* a child of vfork, whose registration would not be its parent's */
    /* Valgrind has no restartable sequences, and its older releases print a warning for each thread that asks. */
    long answer = is_on_valgrind() ? -ENOSYS : ask_kernel(&thread->own_rseq, 0);
    if (answer == -EINVAL) {
        STORE(program_wants_rseq, true);
        return find_programs_area();
    }
    if (answer < 0) {
        STORE(kernel_refuses, true);
        return NULL;
    }
    /* Whoever switches glibc's area off does so to make room for another. */
    if (!glibc_size && !LOAD(program_wants_rseq)) return &thread->own_rseq;
    ask_kernel(&thread->own_rseq, UNREGISTER);
    return NULL;
}

static struct rseq_area *area_of(const struct thread *thread) {
    return (struct rseq_area *)((char *)thread->rseq - offsetof(struct rseq_area, sequence));
}

/* The field stays valid, since a hook that a signal has interrupted may still arm it. */
void cwrap_forget_rseq(struct thread *thread) {
    thread->has_rseq = false;
    thread->rseq = &thread->own_rseq.sequence;
    thread->events_without_rseq = 0;
}

void cwrap_update_rseq(struct thread *thread) {
    if (thread->has_rseq && area_of(thread)->cpu < 0) cwrap_forget_rseq(thread);
    if (thread->has_rseq) return;
    /* The program may register at any time, so the search is repeated, ever more seldom. */
    uint64_t events = ++thread->events_without_rseq;
    struct rseq_area *area = events & (events - 1) ? NULL : find_area(thread);
    if (!area || area->cpu < 0) return;
    thread->rseq = &area->sequence;
    thread->has_rseq = true;
}

void cwrap_yield_rseq(struct thread *thread) {
    STORE(program_wants_rseq, true);
    if (thread->has_rseq && area_of(thread) == &thread->own_rseq) ask_kernel(&thread->own_rseq, UNREGISTER);
    cwrap_forget_rseq(thread);
}

const char *cwrap_why_no_rseq(void) {
    if (LOAD(kernel_refuses)) return "the kernel, a sandbox or an emulator refuses restartable sequences (rseq)";
    if (LOAD(program_wants_rseq)) return "the program keeps restartable sequences (rseq) to itself";
    return "glibc.pthread.rseq=0 in GLIBC_TUNABLES keeps restartable sequences for the program";
}
