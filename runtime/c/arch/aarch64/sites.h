/* A site is a nop, or a branch to a stub of its own. */
#ifndef CWRAP_SITES_H
#define CWRAP_SITES_H

#include <sys/mman.h>

#include "arch/aarch64/registers.h"
#include "base/elf_note.h"
#include "base/symbols.h"

#define SITE_SIZE 4
#define HAS_SHARED_SITES 0

#define STUB_SIZE 20
#define STUB_TARGET 16
#define FRAMELESS 1

/* The part of a site that is switched. Arm lets a nop and a b be exchanged while other processors run them. */
typedef uint32_t site_code;

/* What must be kept to find a site's stub, since a nop does not tell. */
struct stub_link {
    int32_t distance;
};

/* Follows the stubs through a site table. */
struct stub_cursor {
    const uint8_t *next;
};

INLINE void pass_entry(struct stub_cursor *stubs, int kind, const uint8_t *target) {
    if (kind == ENTRY_STUBS) stubs->next = target;
}

/* For each site of an entry in turn. */
INLINE struct stub_link take_stub(struct stub_cursor *stubs, const uint8_t *site) {
    stubs->next += STUB_SIZE;
    return (struct stub_link){stubs->next - STUB_SIZE - site};
}

/* A place in a record, a control target, or a lookup's code. */
INLINE const char *target_of_site(const uint8_t *site, struct stub_link stub) {
    return (const char *)((uintptr_t)follow_offset(site + stub.distance + STUB_TARGET) & ~FRAMELESS);
}

INLINE const char *control_target_at(const struct registers *at) { return at->target; }
INLINE struct slot *slot_of(const void *record) { return follow_offset(record); }

INLINE site_code code_for(bool on, struct stub_link stub) {
    enum { NOP = 0xd503201f, BRANCH = 0x14000000, BRANCH_DISTANCE = 0x03ffffff };
    return on ? BRANCH | (stub.distance / SITE_SIZE & BRANCH_DISTANCE) : NOP;
}

/* Instruction caches do not see stores. Another processor may still have fetched the old code, until its next isb. */
INLINE void publish_code(const void *site) {
    __asm__ volatile("dc cvau, %0; dsb ish; ic ivau, %0; dsb ish; isb" : : "r"(site) : "memory");
}

/* What a module's code has besides PROT_EXEC, which /proc/self/maps does not show and mprotect would take away. */
INLINE int hidden_code_protection(const Elf64_Phdr *segments, size_t count, uintptr_t bias) {
    enum { PROPERTIES = 5, FEATURES = 0xc0000000, BTI_FEATURE = 1, BTI_IN_HWCAP2 = 17, GUARDED = 0x10 };
    size_t size;
    const uint32_t *words = cwrap_find_note(segments, count, bias, "GNU", PROPERTIES, &size);
    if (!words || !(cwrap_auxiliary_value(AT_HWCAP2) >> BTI_IN_HWCAP2 & 1)) return 0;
    /* Each property is a type, a size and its padded content. */
    for (size_t at = 0; at + 3 <= size / sizeof *words; at += 2 + ROUND_UP((size_t)words[at + 1], 8) / sizeof *words)
        if (words[at] == FEATURES) return words[at + 2] & BTI_FEATURE ? GUARDED : 0;
    return 0;
}

#endif
