/* The program's registers at a site, as the general hook in hooks.S saves them. */
#ifndef CWRAP_REGISTERS_H
#define CWRAP_REGISTERS_H

#include "base/layout.h"

struct registers {
    /* In DWARF's order. rsp is its value at the site. */
    uint64_t rax, rdx, rcx, rbx, rsi, rdi, rbp, rsp, r8, r9, r10, r11, r12, r13, r14, r15;
    union {
        struct slot slot; /* pushed by a record's stub */
        uint64_t control; /* pushed by a control stub */
    };
    uint64_t pc; /* the address after the site; for a member of a shared site, in its list */
};

#endif
