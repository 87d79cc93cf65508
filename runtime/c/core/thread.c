#include "core/thread.h"

#include <errno.h>
#include <limits.h>
#include <sys/prctl.h>

#include "base/thread_key.h"
#include "core/event.h"
#include "core/output.h"
#include "core/stack.h"

#define SLOW_PATH_STACK 2048

extern __attribute__((weak)) const ptrdiff_t __rseq_offset;
extern __attribute__((weak)) const unsigned __rseq_size;

long cwrap_tls_offset;
struct thread *cwrap_threads;

int cwrap_before_libc(struct thread *thread) {
    cwrap_save_vectors(&thread->vectors);
    return errno;
}

void cwrap_after_libc(struct thread *thread, int error) {
    errno = error;
    cwrap_restore_vectors(&thread->vectors);
}

bool cwrap_read_thread_name(struct thread *thread) {
    char name[THREAD_NAME_ROOM] = {0};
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

/* Valgrind has no restartable sequences, and its older releases print a warning for each thread that asks. */
static bool is_on_valgrind(void) {
    enum { RUNNING_ON_VALGRIND = 0x1001 };
    return ask_valgrind(RUNNING_ON_VALGRIND, 0, 0);
}

static uint64_t *rseq_field(struct thread *thread) {
    typeof(thread->own_rseq) *area = &thread->own_rseq;
    if (&__rseq_size && __rseq_size) area = (void *)(thread_pointer() + __rseq_offset);
    else if (is_on_valgrind() || SYSCALL(rseq, area, sizeof *area, 0, RSEQ_SIGNATURE) < 0) return NULL;
    return (int32_t)area->cpu >= 0 ? &area->sequence : NULL;
}

static struct thread *state_for_new_thread(int tid) {
    struct thread *thread = state_to_reuse();
    if (!thread) {
        thread = cwrap_allocate(sizeof *thread);
        if (!thread) return NULL;
        thread->word = &thread->own_word;
        add_to_threads(thread);
    }
    thread->tid = tid;
    thread->generation = CLOSED;
    thread->serial = thread->endings = thread->seen_generation = 0;
    thread->has_ended = false;
    thread->stack_end = 0;
    thread->pointer = thread_pointer();
    thread->rseq = rseq_field(thread);
    return thread;
}

static void watch_for_end(struct thread *thread) {
    int error = cwrap_before_libc(thread);
    thread->is_on_slow_path = true;
    if (cwrap_make_thread_key(on_thread_end)) cwrap_set_thread_key(thread);
    thread->is_on_slow_path = false;
    cwrap_after_libc(thread, error);
}

/* Without static TLS. A forked child's first thread has a new id, but its old thread pointer. */
static struct thread *known_thread(int tid) {
    for (struct thread *thread = cwrap_threads; thread; thread = thread->next)
        if (thread->pointer == thread_pointer() && (thread->tid == tid || thread->forks != cwrap_tracer.forks)) return thread;
    return NULL;
}

struct thread *cwrap_find_thread(void) {
    struct thread *thread = current_thread();
    if (thread) return thread;
    int tid = SYSCALL(gettid);
    if (!cwrap_tls_offset) thread = known_thread(tid);
    if (thread) return thread;
    cwrap_lock();
    thread = state_for_new_thread(tid);
    cwrap_unlock();
    if (!thread) return NULL;
    if (cwrap_tls_offset) *(struct thread **)(thread_pointer() + cwrap_tls_offset) = thread;
    watch_for_end(thread);
    return thread;
}

static void reset_output(struct thread *thread) {
    thread->word = &thread->own_word;
    thread->limit = 0;
    thread->is_pending = false;
    thread->name[0] = 0;
    CALL_OUTPUT(reset_thread, thread);
}

static bool start_thread(struct thread *thread) {
    static uint32_t threads_so_far;
    if (!thread->serial) thread->serial = ADD(threads_so_far, 1);
    thread->name[0] = 0;
    thread->sp = 0;
    CALL_OUTPUT(start_thread, thread);
    return cwrap_give_home_stack(thread);
}

/* Catches up with a fork, with a new run of tracing, and with being a new thread. */
static bool catch_up(struct thread *thread) {
    bool new_run = thread->run != cwrap_tracer.run, forked = thread->forks != cwrap_tracer.forks;
    if (forked) {
        thread->tid = SYSCALL(gettid);
        thread->forks = cwrap_tracer.forks;
    }
    if (new_run || forked) reset_output(thread);
    else cwrap_unpack_word(thread);
    CALL_OUTPUT(begin_slow_path, thread);
    bool is_new = new_run || !thread->serial;
    if (is_new && !start_thread(thread)) return false;
    thread->run = cwrap_tracer.run;
    return true;
}

void cwrap_unpack_word(struct thread *thread) {
    uint64_t word = *thread->word;
    thread->depth = WORD_DEPTH(word);
    thread->is_pending = word & PENDING;
}

void cwrap_pack_word(struct thread *thread) {
    PUBLISH(used_of(thread)[1], thread->depth | (thread->is_pending ? PENDING >> 32 : 0));
}

/* A stack overflow must come while signals are open, or the program's handler for it would not run. */
static __attribute__((noinline)) void touch_stack(void) {
    char room[SLOW_PATH_STACK];
    __asm__ volatile("movb $0, %0" : "=m"(room));
}

static void find_cor_id(struct thread *thread) {
    int *(*address)(void) = cwrap_tracer.cor_id_address;
    thread->cor_id_address = NULL;
    if (!address) return;
    int error = cwrap_before_libc(thread);
    thread->cor_id_address = address();
    cwrap_after_libc(thread, error);
}

static void release_slow_path(struct slow_path *slow) {
    if (slow->is_locked) cwrap_unlock();
    cwrap_restore_signals(slow->mask);
}

struct thread *cwrap_begin_slow_path(struct slow_path *slow) {
    touch_stack();
    slow->mask = cwrap_block_signals();
    cwrap_notice_fork();
    struct thread *thread = slow->thread = LOAD(cwrap_tracer.running) ? cwrap_find_thread() : NULL;
    slow->is_locked = cwrap_tracer.locks_slow_path;
    if (slow->is_locked) cwrap_lock();
    slow->generation = LOAD(cwrap_live.generation);
    if (thread && !thread->is_on_slow_path) {
        thread->generation = CLOSED;
        thread->slow_entries++;
        if (catch_up(thread)) {
            thread->is_on_slow_path = true;
            if (thread->seen_generation != slow->generation) find_cor_id(thread);
            thread->seen_generation = slow->generation;
            return thread;
        }
    }
    release_slow_path(slow);
    return NULL;
}

void cwrap_end_slow_path(struct slow_path *slow) {
    struct thread *thread = slow->thread;
    CALL_OUTPUT(end_slow_path, thread);
    cwrap_pack_word(thread);
    thread->mask = slow->mask;
    thread->is_on_slow_path = false;
    bool opens_fast_path = thread->rseq && !thread->suspended_at && thread->run == cwrap_tracer.run;
    if (opens_fast_path) thread->generation = slow->generation;
    release_slow_path(slow);
}
