/* Reads the traced program's memory through the kernel, which answers a wild pointer with an error and no signal. */
#ifndef CWRAP_CAPTURE_MEMORY_H
#define CWRAP_CAPTURE_MEMORY_H

#include <stdbool.h>
#include <stdint.h>

#define READ_BLOCK 256 /* divides the page size, so a block is readable whole or not at all */

struct memory_reader {
    uintptr_t stack; /* the stack pointer at the site */
    long thread;     /* 0 until it is needed */
    bool filled;
    uintptr_t start;
    uint8_t block[READ_BLOCK];
};

bool cwrap_read_byte(struct memory_reader *reader, uintptr_t address, uint8_t *byte);

#endif
