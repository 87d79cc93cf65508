#include "record/capture_memory.h"

#include <sys/uio.h>

#include "base/system.h"

static bool fill(struct peeker *peeker, uintptr_t start) {
    struct iovec here = {peeker->block, PEEK_BLOCK}, there = {(void *)start, PEEK_BLOCK};
    /* Not the pid, which stops working once the main thread has ended. */
    if (!peeker->thread)
        peeker->thread = SYSCALL(gettid);
    peeker->start = start;
    peeker->filled = SYSCALL(process_vm_readv, peeker->thread, &here, 1, &there, 1, 0) == PEEK_BLOCK;
    return peeker->filled;
}

bool cwrap_peek(struct peeker *peeker, uintptr_t address, uint8_t *byte) {
    /* The site's call has just written to this page, and most locals and return addresses lie in it. */
    if (address >= peeker->stack && address / PAGE == (peeker->stack - 1) / PAGE) {
        *byte = *(const uint8_t *)address;
        return true;
    }
    uintptr_t start = address - address % PEEK_BLOCK;
    if (!(peeker->filled && peeker->start == start) && !fill(peeker, start))
        return false;
    *byte = peeker->block[address - start];
    return true;
}
