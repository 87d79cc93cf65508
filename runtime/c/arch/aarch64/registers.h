/* The program's registers at a site, as the hooks in hooks.S save them. */
#ifndef CWRAP_REGISTERS_H
#define CWRAP_REGISTERS_H

#define REGISTERS_X(n) (8 * (n))
#define REGISTERS_TRUE_SP 248
#define REGISTERS_PC 256
#define REGISTERS_FLAGS 264
#define REGISTERS_SP 272
#define REGISTERS_SLOT 280
#define REGISTERS_TARGET 288
#define REGISTERS_STUB 296
#define REGISTERS_SIZE 304

/* A plan's numbers for registers: the first words of struct registers, and then the halves of the v registers. */
#define PLAN_GENERAL_REGISTERS 32
#define PLAN_REGISTERS 96

#ifndef __ASSEMBLER__
#include "arch/aarch64/vectors.h"
#include "base/layout.h"

struct registers {
    /* The kernel's struct user_pt_regs. */
    uint64_t x[31], true_sp;
    uint64_t pc; /* the address after the site */
    uint64_t flags;

    /* For settling. A call pushes nothing, so this is 8 lower where the function has no frame, and thus below its caller's. */
    uint64_t sp;
    union {
        struct slot slot;
        uint64_t control;
    };
    const char *target; /* of the site's stub */
    uint64_t stub;      /* where the hook returns to */
};

_Static_assert(offsetof(struct registers, true_sp) == REGISTERS_TRUE_SP && offsetof(struct registers, pc) == REGISTERS_PC &&
                   offsetof(struct registers, flags) == REGISTERS_FLAGS && offsetof(struct registers, sp) == REGISTERS_SP &&
                   offsetof(struct registers, slot) == REGISTERS_SLOT && offsetof(struct registers, target) == REGISTERS_TARGET &&
                   offsetof(struct registers, stub) == REGISTERS_STUB && sizeof(struct registers) == REGISTERS_SIZE,
               "the hooks' view of the registers");

/* What a call keeps from its entry site for the captures at its exit. A plan's numbers for these words follow the registers'.
   A result in memory has its address in x8, which the function need not keep. */
struct entry_registers {
    uint64_t x8, pc;
};

ALWAYS_INLINE struct entry_registers entry_registers_at(const struct registers *at) {
    return (struct entry_registers){at->x[8], at->pc};
}

/* Before a call: one of its first four arguments. */
ALWAYS_INLINE uint64_t argument_at(const struct registers *at, int index) { return at->x[index]; }
/* At a landing pad. */
ALWAYS_INLINE uint64_t exception_at(const struct registers *at) { return at->x[0]; }
ALWAYS_INLINE uint64_t true_sp_at(const struct registers *at) { return at->true_sp; }

/* `index` is a plan's number less PLAN_GENERAL_REGISTERS. */
ALWAYS_INLINE uint64_t read_vector_word(unsigned index) { return cwrap_read_vector_half(index); }

/* Takes pointer authentication's signature off a return address. */
INLINE uint64_t plain_code_address(uint64_t address) {
    register uint64_t x30 __asm__("x30") = address;
    __asm__("hint #7" : "+r"(x30)); /* xpaclri, which does nothing on a processor without signatures */
    return x30;
}
#endif

#endif
