/* The steps of the restartable sequence (rseq) that commits an event. core/thread.h gives the idea.

   A sequence arms itself and checks the generation. Then it writes the frame and the event's bytes beyond what the word covers,
   where they mean nothing yet, and its last instruction stores the new word. If a signal or a switch of threads comes while it
   is armed, the kernel sends it to its abort address, and the event takes a slower path.

   recording_hooks.S works its event out between these steps. commit.h copies in one that C has worked out.
   Operands are parameters because inline assembly spells them differently. */
#ifndef CWRAP_SEQUENCE_H
#define CWRAP_SEQUENCE_H

#include "core/thread.h"

/* clang-format off */

/* The kernel's struct rseq_cs. `end` is the address after SEQUENCE_COMMIT. */
#define SEQUENCE_DESCRIPTOR(label, start, end, abort) \
    .pushsection .data; \
    .balign 32; \
    label: .long 0, 0; \
    .quad start, end - start, abort; \
    .popsection

/* Must stand just before the abort address. The first bytes make the signature an instruction, for disassemblers. */
#define SEQUENCE_SIGNATURE \
    .byte 0x0f, 0xb9, 0x3d; \
    .long RSEQ_SIGNATURE

/* Comes before the start. Loads the operands of SEQUENCE_ARM. */
#define SEQUENCE_PREPARE(thread, label, field, descriptor) \
    mov THREAD_RSEQ(thread), field; \
    lea label, descriptor

#define SEQUENCE_ARM(field, descriptor) \
    mov descriptor, (field)

#define SEQUENCE_CHECK_GENERATION(thread, live, scratch, abort) \
    mov live, scratch; \
    cmp scratch, THREAD_GENERATION(thread); \
    jne abort

/* Where the event's bytes go. `used` is the low half of the word, and `to_low` that of `to`. */
#define SEQUENCE_FIND_OUTPUT(thread, used, to_low, to) \
    mov used, to_low; \
    add THREAD_OUTPUT(thread), to

#define SEQUENCE_FIND_WORD(thread, address) \
    mov THREAD_WORD(thread), address

#define SEQUENCE_COMMIT(word, address) \
    mov word, (address)

/* clang-format on */

#endif
