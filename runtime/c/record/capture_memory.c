#include "record/capture_memory.h"

#include <sys/uio.h>

#include "base/system.h"

static bool fill(struct memory_reader *reader, uintptr_t start) {
    struct iovec here = {reader->block, READ_BLOCK}, there = {(void *)start, READ_BLOCK};
    /* Not the pid, which stops working once the main thread has ended. */
    if (!reader->thread) reader->thread = SYSCALL(gettid);
    reader->start = start;
    reader->filled = SYSCALL(process_vm_readv, reader->thread, &here, 1, &there, 1, 0) == READ_BLOCK;
    return reader->filled;
}

bool cwrap_read_byte(struct memory_reader *reader, uintptr_t address, uint8_t *byte) {
    /* The site's call has just written to this page, and most locals and return addresses lie in it. */
    if (address >= reader->stack && address / PAGE == (reader->stack - 1) / PAGE) {
        *byte = *(const uint8_t *)address;
        return true;
    }
    uintptr_t start = address - address % READ_BLOCK;
    if (!(reader->filled && reader->start == start) && !fill(reader, start)) return false;
    *byte = reader->block[address - start];
    return true;
}
