/* The processor's vector state and counter, and the trap of --break. */
#ifndef CWRAP_CPU_H
#define CWRAP_CPU_H

#include "arch/x86_64/registers.h"
#include "base/system.h"

/* x87, SSE, AVX, AVX-512 and protection keys, in xsave's standard form, which starts with fxsave's. */
struct vector_state {
    uint8_t bytes[2816];
} __attribute__((aligned(64)));

void cwrap_save_vectors(struct vector_state *state);
void cwrap_restore_vectors(const struct vector_state *state);
/* Adds the marks by which the kernel knows a signal frame's extended state. */
void cwrap_mark_vectors_for_kernel(struct vector_state *state);

/* Goes back to the program with these registers and this signal mask, where a SIGTRAP meets it. `vectors` is scratch room. */
__attribute__((noreturn)) void cwrap_trap_in_program(struct vector_state *vectors, const struct registers *at, uint64_t mask);

bool cwrap_tsc_is_invariant(void);

ALWAYS_INLINE bool is_counter_steady(void) { return cwrap_tsc_is_invariant(); }
INLINE uint64_t read_counter(void) { return __builtin_ia32_rdtsc(); }
/* It moves on at each reading. */
ALWAYS_INLINE uint64_t read_counter_sharply(void) { return read_counter(); }
/* Ticks in a second, or 0. */
ALWAYS_INLINE uint64_t stated_counter_rate(void) { return 0; }

#endif
