/* The saved vector state. It is laid out as the records of the kernel's signal frame, so that it can become part of one. */
#ifndef CWRAP_VECTORS_H
#define CWRAP_VECTORS_H

#define HAS_SVE_BIT 0
#define HAS_SME_BIT 1

#define VECTORS_FPSR 8
#define VECTORS_V 16
#define VECTORS_LENGTH 584
#define VECTORS_Z 592
#define LONGEST_VECTOR 256
/* 32 z registers, 16 p registers and FFR of an eighth the size, padding, and the record that ends a signal frame. */
#define VECTORS_SIZE(length) (VECTORS_Z + 35 * (length) + 16)
#define VECTORS_ROOM VECTORS_SIZE(LONGEST_VECTOR)

#define SIGNAL_FRAME_MASK 168
#define SIGNAL_FRAME_HEAD 592

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>

#include "base/compiler.h"

struct signal_record {
    uint32_t magic, size;
};

/* On a stack, only the first cwrap_vectors_size() bytes need to be there. */
struct vector_state {
    struct signal_record fixed;
    uint32_t fpsr, fpcr;
    uint64_t v[64];

    struct signal_record extra;
    void *extra_start;
    uint64_t extra_size, extra_end[3];

    struct signal_record scalable;
    uint16_t length; /* of a z register in bytes; 0 if the v registers are all there is */
    uint16_t is_streaming;
    uint32_t unused;
    uint8_t z_and_p[VECTORS_ROOM - VECTORS_Z];
} __attribute__((aligned(16)));

_Static_assert(offsetof(struct vector_state, fpsr) == VECTORS_FPSR && offsetof(struct vector_state, v) == VECTORS_V &&
                   offsetof(struct vector_state, length) == VECTORS_LENGTH && offsetof(struct vector_state, z_and_p) == VECTORS_Z,
               "the assembly's view of the vectors");

/* Has HAS_SVE_BIT and HAS_SME_BIT, from the start of the module. */
extern HIDDEN uint32_t cwrap_vector_features;

HIDDEN size_t cwrap_vectors_size(void);
/* Also leaves SME's streaming mode, in which libc's code would fault. */
HIDDEN void cwrap_save_vectors(struct vector_state *state);
HIDDEN void cwrap_restore_vectors(const struct vector_state *state);
/* Half of a v register, as it is now. */
HIDDEN uint64_t cwrap_read_vector_half(unsigned index);
#endif

#endif
