#include <fcntl.h>
#include <sys/uio.h>

#include "base/system.h"

/* Like process_vm_readv, vmsplice answers a wild pointer with an error, and leaves the memory of devices alone. */
COLD long cwrap_read_through_pipe(void *to, uintptr_t from, size_t size) {
    int ends[2];
    struct iovec there = {(void *)from, size};
    long result = SYSCALL(pipe2, ends, O_CLOEXEC | O_NONBLOCK);
    if (result < 0) return result;
    result = SYSCALL(vmsplice, ends[1], &there, 1, 0);
    if (result > 0) result = SYSCALL(read, ends[0], to, size);
    SYSCALL(close, ends[0]);
    SYSCALL(close, ends[1]);
    return result;
}
