/* The program's registers at a site, as the general hook in hooks.S saves them. */
#ifndef CWRAP_REGISTERS_H
#define CWRAP_REGISTERS_H

#include "base/compiler.h"
#include "base/layout.h"

/* A plan's numbers for registers: the first words of struct registers, and then those that fxsave writes. */
#define PLAN_GENERAL_REGISTERS 16
#define PLAN_REGISTERS 80

struct registers {
    /* In DWARF's order. sp is its value at the site. */
    uint64_t rax, rdx, rcx, rbx, rsi, rdi, rbp, sp, r8, r9, r10, r11, r12, r13, r14, r15;
    union {
        struct slot slot; /* pushed by a record's stub */
        uint64_t control; /* pushed by a control stub */
    };
    uint64_t pc; /* the address after the site; for a member of a shared site, in its list */
};

/* A call keeps nothing from its entry site for the captures at its exit. */
struct entry_registers {};

ALWAYS_INLINE struct entry_registers entry_registers_at(UNUSED const struct registers *at) { return (struct entry_registers){}; }

/* Before a call: one of its first four arguments. */
ALWAYS_INLINE uint64_t argument_at(const struct registers *at, int index) {
    return index == 0 ? at->rdi : index == 1 ? at->rsi : index == 2 ? at->rdx : at->rcx;
}
/* At a landing pad. */
ALWAYS_INLINE uint64_t exception_at(const struct registers *at) { return at->rax; }
ALWAYS_INLINE uint64_t true_sp_at(const struct registers *at) { return at->sp; }

/* `index` is a plan's number less PLAN_GENERAL_REGISTERS. Apart, so that only floats cost this much stack. */
OUT_OF_LINE uint64_t read_vector_word(unsigned index) {
    _Alignas(16) uint64_t area[PLAN_REGISTERS - PLAN_GENERAL_REGISTERS];
    __asm__ volatile("fxsave64 %0" : "=m"(area));
    return area[index];
}

ALWAYS_INLINE uint64_t plain_code_address(uint64_t address) { return address; }

#endif
