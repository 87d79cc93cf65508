#include <pthread.h>
#include <stdio.h>

#include "core/thread.h"

#define PATIENCE 200
#define NOT_CANCELLABLE 2 /* in a stream's _flags2: what fopen's mode "c" sets */

/* Before glibc 2.34, a static program has it only if it calls it itself. */
#pragma weak pthread_setcancelstate

/* glibc's _IO_lock_t */
struct stream_lock {
    int lock, count;
    char *owner;
};

/* A thread must not be cancelled in a hook. The flag covers glibc's own write, and the state a custom stream's too. */
static void flush_uncancelled(FILE *stream) {
    int flags = stream->_flags2, state;
    stream->_flags2 |= NOT_CANCELLABLE;
    if (pthread_setcancelstate) pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    fflush_unlocked(stream);
    if (pthread_setcancelstate) pthread_setcancelstate(state, NULL);
    stream->_flags2 = flags;
}

/* Never waits for the stream: this thread may be inside printf, or its holder may be waiting for this thread. */
void cwrap_flush_stdout(struct thread *thread) {
    FILE *stream = stdout;
    if (!stream || (stream->_IO_write_ptr <= stream->_IO_write_base && stream->_mode <= 0)) return;
    const struct stream_lock *lock = (const struct stream_lock *)stream->_lock;
    if (lock && lock->owner == libc_thread()) return;

    int error = cwrap_before_libc(thread), tries = 0;
    while (ftrylockfile(stream) != 0 && ++tries < PATIENCE) SYSCALL(sched_yield);
    if (tries < PATIENCE) {
        flush_uncancelled(stream);
        funlockfile(stream);
    }
    cwrap_after_libc(thread, error);
}
