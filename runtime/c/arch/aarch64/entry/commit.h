/* The restartable sequence (rseq) that commits an event. core/thread.h gives the idea.

   It arms itself and checks the thread. Then it writes the frame and the event's bytes beyond what the word covers, where they
   mean nothing yet. Its last instruction stores the new word, as a release, so that whoever sees the word sees the bytes.
   If a signal or a switch of threads comes while it is armed, the kernel sends it to its abort address. */
#ifndef CWRAP_COMMIT_H
#define CWRAP_COMMIT_H

#include "core/snapshot.h"

/* Stores a frame, and its opening unless that is null, appends bytes to the output and sets the word, or does none of it. */
INLINE bool run_sequence(const struct snapshot *snapshot, uint64_t after, struct frame *place, const struct frame *frame,
                         const struct opening_store *opening, const char *bytes, size_t size) {
    _Static_assert(sizeof *frame == 48 && offsetof(struct opening, padding) == 32, "the bytes that are copied");
    /* clang-format off */
    __asm__ goto(".pushsection .data\n .balign 32\n"
            "9:   .long 0, 0\n .quad 1f, 4f - 1f, 5f\n .popsection\n" /* the kernel's struct rseq_cs */
                 "ldr x9, [%[thread], %[rseq_at]]\n adrp x10, 9b\n add x10, x10, :lo12:9b\n b 1f\n"
                 ".inst %c[signature]\n"
                 /* The kernel would read the descriptor even after a dlclose. */
            "5:   str xzr, [x9]\n b %l[failed]\n"

            "1:   str x10, [x9]\n"
                 "ldr w10, [%[live]]\n ldr w11, [%[thread], %[generation_at]]\n cmp w10, w11\n b.ne 5b\n"
                 /* No slow path has run since the snapshot, and the word is the same. */
                 "ldr w10, [%[thread], %[slow_entries_at]]\n cmp w10, %w[slow_entries]\n b.ne 5b\n"
                 "ldr x12, [%[thread], %[word_at]]\n ldr x10, [x12]\n cmp x10, %[before]\n b.ne 5b\n"

                 ".irp offset, 0, 16, 32\n ldp x10, x11, [%[frame], \\offset]\n stp x10, x11, [%[place], \\offset]\n .endr\n"
                 "cbz %[opening], 6f\n ldr x13, [%[opening], %[opening_place_at]]\n"
                 ".irp offset, 0, 16\n ldp x10, x11, [%[opening], \\offset]\n stp x10, x11, [x13, \\offset]\n .endr\n"
            "6:   ldr x13, [%[thread], %[output_at]]\n add x13, x13, %w[before], uxtw\n mov x11, #0\n b 3f\n"
            "2:   ldr x10, [%[bytes], x11]\n str x10, [x13, x11]\n add x11, x11, %[unit]\n"
            "3:   cmp x11, %[size]\n b.lo 2b\n"

                 "stlr %[after], [x12]\n"
            "4:   str xzr, [x9]"
                 :
                 : [thread] "r"(snapshot->thread), [place] "r"(place), [bytes] "r"(bytes), [size] "r"(size),
                   [live] "r"(&cwrap_live.generation), [slow_entries] "r"(snapshot->slow_entries), [before] "r"(snapshot->word),
                   [after] "r"(after), [frame] "r"(frame), [opening] "r"(opening),
                   [signature] "i"((long)RSEQ_SIGNATURE), [unit] "i"(COPY_UNIT), [rseq_at] "i"(THREAD_RSEQ),
                   [generation_at] "i"(THREAD_GENERATION), [word_at] "i"(THREAD_WORD), [output_at] "i"(THREAD_OUTPUT),
                   [slow_entries_at] "i"(offsetof(struct thread, slow_entries)),
                   [opening_place_at] "i"(offsetof(struct opening_store, place))
                 : "x9", "x10", "x11", "x12", "x13", "cc", "memory"
                 : failed);
    /* clang-format on */
    return true;
failed:
    return false;
}

#endif
