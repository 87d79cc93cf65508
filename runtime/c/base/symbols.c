#include "base/symbols.h"

#include <dlfcn.h>
#include <errno.h>

#include "base/text.h"

unsigned long __getauxval(unsigned long type);

struct gnu_hash_table {
    uint32_t bucket_count, first_symbol, filter_size, filter_shift;
    uint64_t filter[]; /* then the buckets, then each symbol's hash, whose low bit ends a bucket */
};

struct search {
    const char *name;
    void *found;
};

uintptr_t cwrap_auxiliary_value(unsigned long type) { return __getauxval(type); }

static const Elf64_Phdr *segment_of(const struct dl_phdr_info *module, uint32_t type) {
    for (const Elf64_Phdr *segment = module->dlpi_phdr; segment < module->dlpi_phdr + module->dlpi_phnum; segment++)
        if (segment->p_type == type) return segment;
    return NULL;
}

/* Without a segment of their own, the program headers are in the first page that is loaded. */
static struct dl_phdr_info module_with_headers(uintptr_t headers, size_t count) {
    struct dl_phdr_info module = {.dlpi_name = "", .dlpi_phdr = (const Elf64_Phdr *)headers, .dlpi_phnum = count};
    const Elf64_Phdr *own = segment_of(&module, PT_PHDR), *first = segment_of(&module, PT_LOAD);
    module.dlpi_addr = own ? headers - own->p_vaddr : headers / PAGE * PAGE - (first->p_vaddr - first->p_offset);
    return module;
}

struct dl_phdr_info cwrap_executable(void) {
    return module_with_headers(__getauxval(AT_PHDR), __getauxval(AT_PHNUM));
}

static const Elf64_Dyn *dynamic_section(const struct dl_phdr_info *module) {
    const Elf64_Phdr *segment = segment_of(module, PT_DYNAMIC);
    return segment ? (const Elf64_Dyn *)(module->dlpi_addr + segment->p_vaddr) : NULL;
}

static uintptr_t dynamic_value(const Elf64_Dyn *entry, Elf64_Sxword tag) {
    for (; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag) return entry->d_un.d_ptr;
    return 0;
}

/* The loader relocates these addresses only where the dynamic section is writable. */
static const void *dynamic_table(const Elf64_Dyn *dynamic, uintptr_t bias, Elf64_Sxword tag) {
    uintptr_t address = dynamic_value(dynamic, tag);
    return (const void *)(address && address < bias ? address + bias : address);
}

static uint32_t gnu_hash(const char *name) {
    uint32_t hash = 5381;
    while (*name) hash = hash * 33 + (uint8_t)*name++;
    return hash;
}

static bool defines(const Elf64_Sym *symbol, const char *names, const char *name) {
    int type = ELF64_ST_TYPE(symbol->st_info);
    return symbol->st_shndx != SHN_UNDEF && (type == STT_FUNC || type == STT_OBJECT) &&
           same_string(names + symbol->st_name, name);
}

static void *symbol_in(const Elf64_Dyn *dynamic, uintptr_t bias, const char *name) {
    const struct gnu_hash_table *table = dynamic_table(dynamic, bias, DT_GNU_HASH);
    const Elf64_Sym *symbols = dynamic_table(dynamic, bias, DT_SYMTAB);
    const char *names = dynamic_table(dynamic, bias, DT_STRTAB);
    if (VDSO_MAY_LACK_GNU_HASH && !table && symbols && names) {
        const uint32_t *old_table = dynamic_table(dynamic, bias, DT_HASH); /* its second word counts the symbols */
        for (uint32_t index = 0; old_table && index < old_table[1]; index++)
            if (defines(&symbols[index], names, name)) return (void *)(bias + symbols[index].st_value);
    }
    if (!table || !table->bucket_count || !symbols || !names) return NULL;

    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_size), *hashes = buckets + table->bucket_count;
    for (uint32_t index = buckets[gnu_hash(name) % table->bucket_count]; index; index++) {
        const Elf64_Sym *symbol = &symbols[index];
        if (defines(symbol, names, name)) return (void *)(bias + symbol->st_value);
        if (hashes[index - table->first_symbol] & 1) break;
    }
    return NULL;
}

static void *symbol_in_image(uintptr_t start, const char *name) {
    if (!start) return NULL;
    const Elf64_Ehdr *elf = (const Elf64_Ehdr *)start;
    struct dl_phdr_info module = module_with_headers(start + elf->e_phoff, elf->e_phnum);
    return symbol_in(dynamic_section(&module), module.dlpi_addr, name);
}

void *cwrap_find_kernel_function(const char *name) {
    int error = errno;
    uintptr_t vdso = __getauxval(AT_SYSINFO_EHDR);
    errno = error;
    return symbol_in_image(vdso, name);
}

/* Null in a static program, and in a library that is run as one. */
static const struct r_debug *loader_state(void) {
    struct dl_phdr_info executable = cwrap_executable();
    return (const struct r_debug *)dynamic_value(dynamic_section(&executable), DT_DEBUG);
}

const void *cwrap_find_loader_variable(const char *name) {
    const struct r_debug *loader = loader_state();
    return symbol_in_image(loader ? loader->r_ldbase : __getauxval(AT_BASE), name);
}

/* The loader's list needs no lock as far as libc, since what was loaded at the start stays. */
static void *libc_function(const struct r_debug *loader, const char *name) {
    for (const struct link_map *module = loader->r_map; module; module = module->l_next)
        if (symbol_in(module->l_ld, module->l_addr, "gnu_get_libc_version")) return symbol_in(module->l_ld, module->l_addr, name);
    return NULL;
}

void *cwrap_find_libc_function(const char *name) {
    const struct r_debug *loader = loader_state();
    return loader ? libc_function(loader, name) : NULL;
}

void cwrap_each_loaded(int visit(struct dl_phdr_info *, size_t, void *), void *state) {
    struct dl_phdr_info executable = cwrap_executable();
    bool is_static = !segment_of(&executable, PT_INTERP) && !dynamic_value(dynamic_section(&executable), DT_NEEDED);
    if (is_static) {
        visit(&executable, sizeof executable, state);
        return;
    }
    typeof(dl_iterate_phdr) *iterate = cwrap_find_libc_function("dl_iterate_phdr");
    (iterate ? iterate : dl_iterate_phdr)(visit, state);
}

static int search_module(struct dl_phdr_info *module, UNUSED size_t size, void *state) {
    struct search *search = state;
    search->found = symbol_in(dynamic_section(module), module->dlpi_addr, search->name);
    return search->found != NULL;
}

void *cwrap_find_function(const char *name) {
    struct search search = {.name = name};
    cwrap_each_loaded(search_module, &search);
    return search.found;
}

/* Naming dlopen itself would make every static link print a warning. Where libdl is missing, libc has its own. */
bool cwrap_open_library(const char *path, int flags) {
    typeof(dlopen) *open = cwrap_find_function("dlopen");
    if (!open) open = cwrap_find_function("__libc_dlopen_mode");
    return open && open(path, flags);
}
