#include "record/capture_memory.h"

#include <errno.h>
#include <sys/uio.h>

#include "base/system.h"

/* glibc's: the end of the heap, and from 2.32 whether there has only ever been one thread. */
extern void *heap_end __asm__("__curbrk") __attribute__((weak));
extern char is_single_threaded __asm__("__libc_single_threaded") __attribute__((weak));

static bool probes_work;

/* The kernel reads the signal set before it rejects the operation, at a fraction of the cost of process_vm_readv. */
static bool is_readable(uintptr_t address) {
    enum { NO_OPERATION = -1, SIGNAL_SET_SIZE = 8 };
    return SYSCALL(rt_sigprocmask, NO_OPERATION, address, 0, SIGNAL_SET_SIZE) == -EINVAL;
}

/* Valgrind would report each probe, and an emulator may reject the operation without reading. */
COLD void cwrap_prepare_reading(void) { probes_work = &is_single_threaded && !is_on_valgrind() && !is_readable(1); }

COLD static bool fill(struct memory_reader *reader, uintptr_t start) {
    struct iovec here = {reader->block, READ_BLOCK}, there = {(void *)start, READ_BLOCK};
    /* Not the pid, which stops working once the main thread has ended. */
    if (!reader->thread) reader->thread = SYSCALL(gettid);
    reader->start = start;
    long result = SYSCALL(process_vm_readv, reader->thread, &here, 1, &there, 1, 0);
    reader->filled = READ_OTHERWISE(result, reader->block, start, READ_BLOCK) == READ_BLOCK;
    return reader->filled;
}

/* A page that was readable a moment ago still is, if no other thread can unmap it. Only the heap and the stack are read
   in that way: elsewhere a device may be mapped, which a read would disturb and which process_vm_readv refuses. */
static bool may_probe(const struct memory_reader *reader, uintptr_t address) {
    enum { HEAP_REACH = 1 << 28, STACK_REACH = 1 << 16 };
    if (!probes_work || !is_single_threaded) return false;
    bool is_in_heap = &heap_end && (uintptr_t)heap_end - 1 - address < HEAP_REACH;
    return is_in_heap || address - reader->stack < STACK_REACH;
}

static bool probe(struct memory_reader *reader, uintptr_t page) {
    for (unsigned i = 0; i < reader->probes && i < PROBED_PAGES; i++)
        if (reader->pages[i] == page) return true;
    if (!is_readable(page)) return false;
    reader->pages[reader->probes++ % PROBED_PAGES] = page;
    return true;
}

/* Returns where the bytes from an address to the end of its block can be read, or null. */
static const uint8_t *reach(struct memory_reader *reader, uintptr_t address) {
    /* The site has just written to this page, and most locals and return addresses lie in it. */
    if (address >= reader->stack && address / PAGE == (reader->stack - 1) / PAGE) return (const uint8_t *)address;
    if (address < PAGE) return NULL;
    if (may_probe(reader, address)) return probe(reader, address - address % PAGE) ? (const uint8_t *)address : NULL;
    uintptr_t start = address - address % READ_BLOCK;
    if (!(reader->filled && reader->start == start) && !fill(reader, start)) return NULL;
    return reader->block + (address - start);
}

bool cwrap_read_number(struct memory_reader *reader, uintptr_t address, unsigned size, uint64_t *value) {
    const uint8_t *byte = NULL;
    uint64_t number = 0;
    if (size - 1 < sizeof number && address % READ_BLOCK <= READ_BLOCK - sizeof number) {
        if (!(byte = reach(reader, address))) return false;
        __builtin_memcpy(&number, byte, sizeof number);
        *value = number & UINT64_MAX >> (64 - 8 * size);
        return true;
    }
    for (unsigned i = 0; i < size && i < sizeof number; i++) {
        if (i == 0 || (address + i) % READ_BLOCK == 0) byte = reach(reader, address + i);
        if (!byte) return false;
        number |= (uint64_t)*byte++ << 8 * i;
    }
    *value = number;
    return true;
}
