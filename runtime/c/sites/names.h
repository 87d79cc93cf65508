/* Reads the packed names of records, as docs/internals/binary-format.md describes them. */
#ifndef CWRAP_NAMES_H
#define CWRAP_NAMES_H

#include "base/layout.h"
#include "base/text.h"

/* The names of one module that have been unpacked. All but the first two fields start as zero. */
struct unpacker {
    const char *records;
    size_t record_count;
    union unpacked *by_record;
    struct name_block *block; /* the newest */
    char *next;
};

/* Returns the symbol and a NUL, then the short name and a NUL; or null, if there is no memory. */
const char *cwrap_unpack_names(struct unpacker *unpacker, const char *record);
void cwrap_release_names(struct unpacker *unpacker);

/* Measuring a long symbol again would take as long as unpacking it. */
struct __attribute__((packed)) unpacked_names {
    uint16_t symbol_size;
    char symbol[];
};

INLINE size_t unpacked_symbol_size(const char *symbol) { return ((const struct unpacked_names *)symbol - 1)->symbol_size; }

#endif
