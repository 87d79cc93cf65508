/* A shared site stands for several entries and exits, its members. Its stub is a list with a site for each.
   Only a processor that HAS_SHARED_SITES has any. */
#ifndef CWRAP_MEMBERS_H
#define CWRAP_MEMBERS_H

#include <stdbool.h>

#include "arch/sites.h"
#include "base/compiler.h"
#include "base/layout.h"

INLINE uint8_t *stub_of(const uint8_t *site) { return follow_operand(site + 1); }
INLINE bool is_entry_stub(const uint8_t *stub) { return (uintptr_t)stub % RECORD_ALIGNMENT == 0; }
INLINE bool is_shared(const uint8_t *site) { return HAS_SHARED_SITES && *stub_of(site) == MEMBER_MARK; }
INLINE uint8_t *first_member(const uint8_t *shared) { return stub_of(shared) + LIST_HEAD_SIZE; }
INLINE bool is_list_end(const uint8_t *member) { return *member == LIST_JUMP; }

INLINE const uint8_t *list_end(const uint8_t *member) {
    while (!is_list_end(member)) member += SITE_SIZE;
    return member;
}

INLINE uint8_t *shared_site_of(const uint8_t *member) { return stub_of(list_end(member)) - SITE_SIZE; }

/* Where the code is when an entry has had its turn: at the next one's mark, at the opcode if only exits are left, or past it. */
INLINE const uint8_t *code_after_member(const uint8_t *member) {
    const uint8_t *code = shared_site_of(member);
    if (is_list_end(member + SITE_SIZE)) return code + SITE_SIZE;
    while (!is_list_end(member += SITE_SIZE)) code -= is_entry_stub(stub_of(member));
    return code;
}

#endif
