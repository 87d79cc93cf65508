/* The processor's vector state and counter, and the trap of --break. */
#ifndef CWRAP_CPU_H
#define CWRAP_CPU_H

#include "arch/aarch64/registers.h"
#include "base/system.h"

/* Goes back to the program with these registers and this signal mask, where a SIGTRAP meets it. `vectors` is scratch room. */
__attribute__((noreturn)) void cwrap_trap_in_program(struct vector_state *vectors, const struct registers *at, uint64_t mask);

/* The architecture demands one steady rate of all processors, and the kernel stands in for a counter that has flaws.
   qemu-user makes one up, which the cwrap that notes waits cannot read. */
INLINE bool is_counter_steady(void) { return !is_on_qemu(); }

/* Like any instruction it may run early, but not before the isb that ended the last hook. */
INLINE uint64_t read_counter(void) {
    uint64_t ticks;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(ticks));
    return ticks;
}

/* The counter may be slow, or move in large steps, so a reading tells the time well only just after a step. */
INLINE uint64_t read_counter_sharply(void) {
    __asm__ volatile("isb" ::: "memory");
    uint64_t before = read_counter(), ticks;
    while ((ticks = read_counter()) == before) continue;
    return ticks;
}

/* Ticks in a second, or 0. Firmware sets this, and is sometimes wrong. */
INLINE uint64_t stated_counter_rate(void) {
    uint64_t rate;
    __asm__("mrs %0, cntfrq_el0" : "=r"(rate));
    return (uint32_t)rate;
}

#endif
