/* Reads the traced program's memory with the help of the kernel, which answers a wild pointer with an error and no signal. */
#ifndef CWRAP_CAPTURE_MEMORY_H
#define CWRAP_CAPTURE_MEMORY_H

#include <stdbool.h>
#include <stdint.h>

#define READ_BLOCK 256 /* divides the page size, so a block is readable whole or not at all */
#define PROBED_PAGES 4

/* It serves one capture, since the program may unmap anything before the next. */
struct memory_reader {
    uintptr_t stack; /* the stack pointer at the site */
    long thread;     /* 0 until it is needed */
    unsigned probes; /* how many have succeeded; the last ones are in pages */
    uintptr_t pages[PROBED_PAGES];
    bool filled;
    uintptr_t start;
    uint8_t block[READ_BLOCK];
};

static inline void start_reading(struct memory_reader *reader, uintptr_t stack) {
    reader->stack = stack;
    reader->thread = 0;
    reader->probes = 0;
    reader->filled = false;
}

void cwrap_prepare_reading(void);

/* Reads up to 8 bytes. */
bool cwrap_read_number(struct memory_reader *reader, uintptr_t address, unsigned size, uint64_t *value);

#endif
