#include "sites/protection.h"

#include <linux/futex.h>
#include <sys/mman.h>

#define READ_AND_WRITE (PROT_READ | PROT_WRITE)

/* Pages that had one protection. */
struct range {
    uintptr_t start, end;
    int protection;
};

static struct range opened[32];
static size_t opened_count;

static bool holds(const struct range *range, uintptr_t address) { return address >= range->start && address < range->end; }

static struct range segment_at(const struct module *module, uintptr_t address) {
    for (const Elf64_Phdr *segment = module->segments; segment < module->segments + module->segment_count; segment++) {
        uintptr_t start = module->bias + segment->p_vaddr;
        struct range pages = {start / page_size() * page_size(), ROUND_UP(start + segment->p_memsz, page_size()),
                              PROT_READ | PROT_EXEC};
        if (segment->p_type == PT_LOAD && address - start < segment->p_memsz) return pages;
    }
    return (struct range){0};
}

/* Has the kernel add 0 to a word, atomically. */
static bool is_writable(uintptr_t page) {
    uint32_t unawaited = 0;
    return SYSCALL(futex, &unawaited, FUTEX_WAKE_OP_PRIVATE, 0, 0, page, FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)) >= 0;
}

/* Without /proc, the pages are tried one by one. */
static struct range probe_range(struct range segment, uintptr_t address) {
    uintptr_t page = address / page_size() * page_size();
    bool writable = is_writable(page);
    struct range range = {page, page + page_size(), segment.protection | (writable ? PROT_WRITE : 0)};
    while (range.start > segment.start && is_writable(range.start - page_size()) == writable) range.start -= page_size();
    while (range.end < segment.end && is_writable(range.end) == writable) range.end += page_size();
    return range;
}

static struct range range_at(const struct module *module, uintptr_t address) {
    struct range segment = segment_at(module, address);
    const struct mapping *mapping = cwrap_mapping_at(address);
    if (!mapping) return probe_range(segment, address);
    return (struct range){MAX(mapping->start, segment.start), MIN(mapping->end, segment.end), mapping->protection};
}

static bool protect(const struct range *range, int protection) {
    bool is_open_already = (range->protection & READ_AND_WRITE) == READ_AND_WRITE;
    return is_open_already || SYSCALL(mprotect, range->start, range->end - range->start, protection) == 0;
}

bool cwrap_make_writable(const struct module *module, uintptr_t address) {
    for (size_t i = opened_count; i--;)
        if (holds(&opened[i], address)) return true;
    if (opened_count == COUNT(opened)) cwrap_restore_protection();
    struct range range = range_at(module, address);
    if (range.protection & PROT_EXEC)
        range.protection |= hidden_code_protection(module->segments, module->segment_count, module->bias);
    if (!holds(&range, address) || !protect(&range, range.protection | READ_AND_WRITE)) return false;
    opened[opened_count++] = range;
    return true;
}

/* Last opened first: the kernel joins neighbours that have become alike, so a later range may cover an earlier one. */
void cwrap_restore_protection(void) {
    while (opened_count) {
        const struct range *range = &opened[--opened_count];
        protect(range, range->protection);
    }
}
