/* Makes two builds of a program compute the same: the heap is at a fixed address, hands out only zeroed memory,
   and the clock stands still. Duktape seeds its hashes with an address, and its random numbers with the time. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>

#define HEAP_START ((char *)0x200000000000)
#define HEAP_SIZE (1ul << 30)
#define ALIGNMENT 16

static char *next;

static void *allocate(size_t size) {
    if (!next) next = mmap(HEAP_START, HEAP_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    char *block = next + ALIGNMENT;
    next = block + (size / ALIGNMENT + 2) * ALIGNMENT; /* with zeros after it, where any string ends */
    if (block < HEAP_START || next > HEAP_START + HEAP_SIZE) abort();
    ((size_t *)block)[-1] = size;
    return block;
}

void *malloc(size_t size) { return allocate(size); }

void *calloc(size_t count, size_t size) { return allocate(count * size); }

void *realloc(void *old, size_t size) {
    void *block = allocate(size);
    size_t had = old ? ((size_t *)old)[-1] : 0;
    return had ? memcpy(block, old, had < size ? had : size) : block;
}

void free(void *block) { (void)block; }

int gettimeofday(struct timeval *restrict now, void *restrict zone) {
    (void)zone;
    *now = (struct timeval){.tv_sec = 1};
    return 0;
}
