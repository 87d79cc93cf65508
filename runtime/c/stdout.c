#include <pthread.h>
#include <stdio.h>

#include "log.h"

#define PATIENCE 200

/* glibc's _IO_lock_t */
struct stream_lock {
    int lock, count;
    char *owner;
};

/* Never waits for the stream: this thread may be inside printf, or its holder may be waiting for this thread. */
void cwrap_flush_stdout(struct thread *thread) {
    FILE *stream = stdout;
    if (!stream || (stream->_IO_write_ptr <= stream->_IO_write_base && stream->_mode <= 0)) return;
    const struct stream_lock *lock = (const struct stream_lock *)stream->_lock;
    if (lock && lock->owner == thread_pointer()) return;

    int error = cwrap_before_libc(thread), cancel_state, tries = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    while (ftrylockfile(stream) != 0 && ++tries < PATIENCE) SYSCALL(sched_yield);
    if (tries < PATIENCE) {
        fflush_unlocked(stream);
        funlockfile(stream);
    }
    pthread_setcancelstate(cancel_state, NULL);
    cwrap_after_libc(thread, error);
}
