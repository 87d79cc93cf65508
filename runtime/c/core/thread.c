/* Gives each thread its state, and finds it again. */
#include "core/thread.h"

#include <errno.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "base/thread_key.h"
#include "core/event.h"
#include "core/output.h"

long cwrap_tls_offset;
struct thread **cwrap_threads_by_id;
struct thread *cwrap_threads;

bool cwrap_read_thread_name(struct thread *thread) {
    char name[THREAD_NAME_ROOM] = {0};
    if (thread->is_proxied) return true;
    SYSCALL(prctl, PR_GET_NAME, name);
    if (same_string(name, thread->name)) return false;
    put_bytes(thread->name, name, sizeof name);
    return true;
}

bool cwrap_is_process_name(const char *name) {
    char line[THREAD_NAME_ROOM + 1];
    size_t size = cwrap_read_file("/proc/self/comm", line, sizeof line);
    return !size || cwrap_span_is((struct span){line, line + size - 1}, name);
}

/* The program's key destructors may be traced too, so this one asks to run in each of glibc's rounds.
   Even after the last the thread keeps its state, until another finds that it is gone. */
static void on_thread_end(void *state) {
    struct thread *thread = state;
    struct slow_path slow;
    bool is_last = ++thread->endings == PTHREAD_DESTRUCTOR_ITERATIONS;
    if (!is_last) cwrap_set_thread_key(thread);
    bool ends_calls = thread->run == cwrap_tracer.run && (thread->endings == 1 || is_last);
    if (ends_calls && cwrap_begin_slow_path(&slow)) {
        cwrap_unwind_to(thread, 0);
        if (is_last) CALL_OUTPUT(end_thread, thread);
        cwrap_end_slow_path(&slow);
    }
    if (is_last) STORE(thread->has_ended, true);
}

static bool is_gone(const struct thread *thread) { return SYSCALL(tgkill, SYSCALL(getpid), thread->tid, 0) == -ESRCH; }

/* A thread that was first traced after its destructors never says that it has ended, so one more is checked in turn. */
static struct thread *state_to_reuse(void) {
    static uint32_t turn;
    uint32_t place = 0;
    EACH_THREAD(thread) {
        bool may_be_gone = place == turn || LOAD(thread->has_ended);
        if (may_be_gone && is_gone(thread)) return thread;
        place++;
    }
    turn = turn + 1 < place ? turn + 1 : 0;
    return NULL;
}

static void add_to_threads(struct thread *thread) {
    thread->next = cwrap_threads;
    thread->forks = cwrap_tracer.forks;
    PUBLISH(cwrap_threads, thread);
}

static void remove_from_table(const struct thread *thread) {
    if (cwrap_threads_by_id && cwrap_threads_by_id[thread->libc_id] == thread) STORE(cwrap_threads_by_id[thread->libc_id], NULL);
}

/* Before glibc 2.34, the first thread has no id there until libpthread is loaded. */
static void add_to_table(struct thread *thread, int tid) {
    uint32_t id = libc_thread_id();
    if (id ? id != (uint32_t)tid : tid != SYSCALL(getpid)) return;
    if (!cwrap_threads_by_id) {
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        long table = SYSCALL(mmap, 0, THREAD_IDS * sizeof(void *), PROT_READ | PROT_WRITE, flags, -1);
        if (table < 0) return;
        SYSCALL(madvise, table, THREAD_IDS * sizeof(void *), MADV_NOHUGEPAGE);
        PUBLISH(cwrap_threads_by_id, (struct thread **)table);
    }
    remove_from_table(thread);
    thread->libc_id = id % THREAD_IDS;
    PUBLISH(cwrap_threads_by_id[thread->libc_id], thread);
}

static struct thread *state_for_new_thread(int tid) {
    struct thread *thread = state_to_reuse();
    if (thread) {
        remove_from_table(thread);
    } else {
        thread = cwrap_allocate(sizeof *thread);
        if (!thread) return NULL;
        thread->word = &thread->own_word;
        add_to_threads(thread);
    }
    thread->tid = tid;
    thread->generation = CLOSED;
    thread->serial = thread->endings = thread->seen_generation = 0;
    thread->has_ended = thread->lends_state = false;
    thread->stack_end = 0;
    thread->pointer = thread_pointer();
    cwrap_forget_rseq(thread);
    return thread;
}

static void watch_for_end(struct thread *thread) {
    int error = cwrap_before_libc(thread);
    thread->is_on_slow_path = true;
    if (cwrap_make_thread_key(on_thread_end)) cwrap_set_thread_key(thread);
    thread->is_on_slow_path = false;
    cwrap_after_libc(thread, error);
}

/* In a library. A forked child's first thread has a new id, but its old thread pointer. */
static struct thread *known_thread(int tid) {
    for (struct thread *thread = cwrap_threads; thread; thread = thread->next)
        if (thread->pointer == thread_pointer() && (thread->tid == tid || thread->forks != cwrap_tracer.forks)) return thread;
    return NULL;
}

static struct thread *living_thread(int tid) {
    EACH_THREAD(thread)
        if (thread->tid == tid && !LOAD(thread->has_ended)) return thread;
    return NULL;
}

struct thread *cwrap_find_other_thread(int tid) {
    struct thread *thread = living_thread(tid);
    if (thread) return thread;
    thread = state_for_new_thread(tid);
    if (thread) thread->pointer = NULL;
    return thread;
}

static struct thread *claim_state(int tid) {
    struct thread *thread = living_thread(tid);
    if (!thread || thread->pointer) return state_for_new_thread(tid);
    thread->pointer = thread_pointer();
    return thread;
}

struct thread *cwrap_find_thread(void) {
    struct thread *thread = current_thread();
    if (thread) return thread;
    int tid = SYSCALL(gettid);
    cwrap_lock();
    struct thread *known = cwrap_tls_offset ? NULL : known_thread(tid);
    thread = known ? known : claim_state(tid);
    if (cwrap_tls_offset) *(struct thread **)(thread_pointer() + cwrap_tls_offset) = thread;
    else if (thread) add_to_table(thread, tid);
    cwrap_unlock();
    if (thread && !known) watch_for_end(thread);
    return thread;
}
