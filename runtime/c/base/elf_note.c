#include "base/elf_note.h"

#include "base/text.h"

const void *cwrap_find_note(const Elf64_Phdr *segments, size_t count, uintptr_t bias, const char *owner, uint32_t type,
                            size_t *size) {
    for (const Elf64_Phdr *segment = segments; segment < segments + count; segment++) {
        if (segment->p_type != PT_NOTE) continue;
        /* mold puts notes of different alignments in one segment, so they cannot be walked by their sizes.
           ld 2.35 gives too small a size in memory after a note whose own size is odd. */
        const char *at = (const char *)(bias + segment->p_vaddr), *end = at + segment->p_filesz;
        for (; at + sizeof(Elf64_Nhdr) < end; at += 4) {
            const Elf64_Nhdr *header = (const Elf64_Nhdr *)at;
            size_t start = ROUND_UP(sizeof *header + header->n_namesz, 4);
            *size = header->n_descsz;
            if (header->n_type == type && header->n_namesz && start + *size <= (size_t)(end - at) &&
                same_string(at + sizeof *header, owner))
                return at + start;
        }
    }
    return NULL;
}
