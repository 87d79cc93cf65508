#ifndef CWRAP_ELF_NOTE_H
#define CWRAP_ELF_NOTE_H

#include "base/system.h"

/* Returns the content of a module's note of this owner and type, or null. */
const void *cwrap_find_note(const Elf64_Phdr *segments, size_t count, uintptr_t bias, const char *owner, uint32_t type,
                            size_t *size);

#endif
