#include "capture_memory.h"

#include <sys/syscall.h>
#include <sys/uio.h>

#define SMALLEST_PAGE 4096

static long raw_call(long number, long a, long b, long c, long d, long e, long f) {
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
    return number;
}

static bool fill(struct peeker *peeker, uintptr_t start) {
    struct iovec here = {peeker->block, PEEK_BLOCK}, there = {(void *)start, PEEK_BLOCK};
    /* Not the pid, which stops working once the main thread has ended. */
    if (!peeker->thread)
        peeker->thread = raw_call(SYS_gettid, 0, 0, 0, 0, 0, 0);
    peeker->start = start;
    peeker->filled = raw_call(SYS_process_vm_readv, peeker->thread, (long)&here, 1, (long)&there, 1, 0) == PEEK_BLOCK;
    return peeker->filled;
}

bool cwrap_peek(struct peeker *peeker, uintptr_t address, uint8_t *byte) {
    /* The site's call has just written to this page, and most locals and return addresses lie in it. */
    if (address >= peeker->stack && address / SMALLEST_PAGE == (peeker->stack - 1) / SMALLEST_PAGE) {
        *byte = *(const uint8_t *)address;
        return true;
    }
    uintptr_t start = address - address % PEEK_BLOCK;
    if (!(peeker->filled && peeker->start == start) && !fill(peeker, start))
        return false;
    *byte = peeker->block[address - start];
    return true;
}
