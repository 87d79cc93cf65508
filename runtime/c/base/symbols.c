#include "base/symbols.h"

#include <dlfcn.h>
#include <link.h>

#include "base/text.h"

struct gnu_hash_table {
    uint32_t bucket_count, first_symbol, filter_size, filter_shift;
    uint64_t filter[]; /* then the buckets, then each symbol's hash, whose low bit ends a bucket */
};

struct search {
    const char *name;
    void *found;
};

static uint32_t gnu_hash(const char *name) {
    uint32_t hash = 5381;
    while (*name) hash = hash * 33 + (uint8_t)*name++;
    return hash;
}

/* The loader relocates these addresses only where the dynamic section is writable. */
static const void *dynamic_table(const struct dl_phdr_info *library, Elf64_Sxword tag) {
    uintptr_t bias = library->dlpi_addr;
    for (const Elf64_Phdr *segment = library->dlpi_phdr; segment < library->dlpi_phdr + library->dlpi_phnum; segment++) {
        if (segment->p_type != PT_DYNAMIC) continue;
        for (const Elf64_Dyn *entry = (const void *)(bias + segment->p_vaddr); entry->d_tag != DT_NULL; entry++)
            if (entry->d_tag == tag) return (const void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < bias ? bias : 0));
    }
    return NULL;
}

static int search_library(struct dl_phdr_info *library, size_t size, void *state) {
    (void)size;
    struct search *search = state;
    const struct gnu_hash_table *table = dynamic_table(library, DT_GNU_HASH);
    const Elf64_Sym *symbols = dynamic_table(library, DT_SYMTAB);
    const char *names = dynamic_table(library, DT_STRTAB);
    if (!table || !table->bucket_count || !symbols || !names) return false;

    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_size), *hashes = buckets + table->bucket_count;
    for (uint32_t index = buckets[gnu_hash(search->name) % table->bucket_count]; index; index++) {
        const Elf64_Sym *symbol = &symbols[index];
        bool is_function = symbol->st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC;
        if (is_function && same_string(names + symbol->st_name, search->name)) {
            search->found = (void *)(library->dlpi_addr + symbol->st_value);
            return true;
        }
        if (hashes[index - table->first_symbol] & 1) break;
    }
    return false;
}

void *cwrap_find_function(const char *name) {
    struct search search = {.name = name};
    dl_iterate_phdr(search_library, &search);
    return search.found;
}

/* Naming dlopen itself would make every static link print a warning. Where libdl is missing, libc has its own. */
bool cwrap_open_library(const char *path, int flags) {
    typeof(dlopen) *open = cwrap_find_function("dlopen");
    if (!open) open = cwrap_find_function("__libc_dlopen_mode");
    return open && open(path, flags);
}
