/* The runtime's allocator: sizes are powers of two, each with a free list. It never calls malloc. */
#include <sys/mman.h>

#include "base/text.h"

#define SMALLEST_SHIFT 6 /* a cache line, so that threads share none */
#define SLAB (256 * 1024)

static struct {
    void *free[64];
    char *next, *end;
} heap;

static int size_class(size_t size) { return size <= 1u << SMALLEST_SHIFT ? SMALLEST_SHIFT : 64 - __builtin_clzl(size - 1); }

static void *map(size_t size) {
    long memory = SYSCALL(mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    return memory < 0 ? NULL : (void *)memory;
}

static void *carve(size_t size) {
    if (size >= SLAB / 4) return map(size);
    if ((size_t)(heap.end - heap.next) < size) {
        char *slab = map(SLAB);
        if (!slab) return NULL;
        heap.next = slab;
        heap.end = slab + SLAB;
    }
    heap.next += size;
    return heap.next - size;
}

void *cwrap_allocate(size_t size) {
    static bool warned;
    int class = size_class(size);
    cwrap_lock();
    void **memory = heap.free[class];
    if (memory) {
        heap.free[class] = *memory;
        zero_bytes(memory, size);
    } else {
        memory = carve((size_t)1 << class);
    }
    if (!memory && !EXCHANGE(warned, true)) WARN("out of memory: the trace will lack calls");
    cwrap_unlock();
    return memory;
}

void cwrap_release(void *memory, size_t size) {
    if (!memory) return;
    void **list = &heap.free[size_class(size)];
    cwrap_lock();
    *(void **)memory = *list;
    *list = memory;
    cwrap_unlock();
}

char *cwrap_copy_string(const char *string, size_t size) {
    char *copy = cwrap_allocate(size + 1);
    if (copy) put_bytes(copy, string, size);
    return copy;
}

/* Another thread may have been halfway through an allocation. */
void cwrap_memory_after_fork(void) { zero_bytes(&heap, sizeof heap); }
