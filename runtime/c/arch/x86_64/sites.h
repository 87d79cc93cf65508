/* A site is a test instruction, or a call with the same operand. */
#ifndef CWRAP_SITES_H
#define CWRAP_SITES_H

#define SITE_OFF 0xA9
#define SITE_ON 0xE8
#define SITE_SIZE 5
#define HAS_SHARED_SITES 1
#define RECORD_SLOT 2

#ifndef __ASSEMBLER__
#include "arch/x86_64/registers.h"
#include "base/system.h"

/* The part of a site that is switched: its first byte. */
typedef uint8_t site_code;

/* A site tells where it leads, so these have nothing to keep. */
struct stub_link {};
struct stub_cursor {};

ALWAYS_INLINE void pass_entry(UNUSED struct stub_cursor *stubs, UNUSED int kind, UNUSED const uint8_t *target) {}
ALWAYS_INLINE struct stub_link take_stub(UNUSED struct stub_cursor *stubs, UNUSED const uint8_t *site) {
    return (struct stub_link){};
}

/* A place in a record, a control stub, a lookup stub or a list. */
ALWAYS_INLINE const char *target_of_site(const uint8_t *site, UNUSED struct stub_link stub) { return follow_operand(site + 1); }

ALWAYS_INLINE const char *control_target_at(const struct registers *at) {
    return follow_operand((const char *)at->pc - sizeof(int32_t));
}
static inline struct slot *slot_of(const void *record) { return follow_operand((const char *)record + RECORD_SLOT); }

ALWAYS_INLINE site_code code_for(bool on, UNUSED struct stub_link stub) { return on ? SITE_ON : SITE_OFF; }

/* Instruction caches see stores. */
ALWAYS_INLINE void publish_code(UNUSED const void *site) {}

ALWAYS_INLINE int hidden_code_protection(UNUSED const Elf64_Phdr *segments, UNUSED size_t count, UNUSED uintptr_t bias) {
    return 0;
}
#endif

#endif
