/* The commit sequence for an event that was worked out in C. */
#ifndef CWRAP_COMMIT_H
#define CWRAP_COMMIT_H

#include "arch/x86_64/entry/sequence.h"
#include "core/snapshot.h"

/* Assembly with its macros expanded, as a line of text. */
#define ASM(...) ASM_TEXT(__VA_ARGS__) "\n"
#define ASM_TEXT(...) #__VA_ARGS__

/* The kernel would read the descriptor even after a dlclose. */
/* clang-format off */
#define DISARM ASM(mov THREAD_RSEQ(%[thread]), %%rcx; movq $0, (%%rcx))
/* clang-format on */

/* Stores a frame, and its opening unless that is null, appends bytes to the output and sets the word, or does none of it. */
INLINE bool run_sequence(const struct snapshot *snapshot, uint64_t after, struct frame *place, const struct frame *frame,
                         const struct opening_store *opening, const char *bytes, size_t size) {
    struct thread *thread = snapshot->thread;
    const uint64_t before = snapshot->word;
    const uint32_t slow_entries = snapshot->slow_entries;
    /* clang-format off */
    __asm__ goto(ASM(SEQUENCE_DESCRIPTOR(9, 1f, 4f, 5f))
                 ASM(SEQUENCE_PREPARE(%[thread], 9b(%%rip), %%rcx, %%rax))
                 ASM(jmp 1f)
                 ASM(SEQUENCE_SIGNATURE)
            "5:" DISARM
                 ASM(jmp %l[failed])

            "1:" ASM(SEQUENCE_ARM(%%rcx, %%rax))
                 ASM(SEQUENCE_CHECK_GENERATION(%[thread], %[live], %%eax, 5b))
                 /* No slow path has run since the snapshot, and the word is the same. */
                 ASM(mov %[slow_entries], %%eax; cmp %%eax, %c[slow_entries_at](%[thread]); jne 5b)
                 ASM(SEQUENCE_FIND_WORD(%[thread], %%rcx))
                 ASM(mov %[before], %%rax; cmp %%rax, (%%rcx); jne 5b)

                 ASM(SEQUENCE_FIND_OUTPUT(%[thread], %%eax, %%edx, %%rdx))
                 ".irp offset, 0, 8, 16, 24\n mov \\offset(%[frame]), %%rax\n mov %%rax, \\offset(%[place])\n .endr\n"
                 ".if %c[may_have_opening]\n"
                 ASM(mov %[opening], %%rsi; test %%rsi, %%rsi; jz 6f; mov %c[opening_place_at](%%rsi), %%rcx)
                 ".irp offset, 0, 8, 16, 24\n mov \\offset(%%rsi), %%rax\n mov %%rax, \\offset(%%rcx)\n .endr\n"
                 ASM(SEQUENCE_FIND_WORD(%[thread], %%rcx))
            "6:" "\n.endif\n"
                 ASM(xor %%esi, %%esi; jmp 3f)
            "2:" ASM(mov (%[bytes], %%rsi), %%rax; mov %%rax, (%%rdx, %%rsi); add $(COPY_UNIT), %%rsi)
            "3:" ASM(cmp %[size], %%rsi; jb 2b)

                 ASM(mov %[after], %%rax)
                 ASM(SEQUENCE_COMMIT(%%rax, %%rcx))
            "4:" DISARM
                 :
                 : [thread] "r"(thread), [place] "r"(place), [bytes] "r"(bytes), [size] "r"(size),
                   [live] "m"(cwrap_live.generation), [slow_entries] "rm"(slow_entries), [before] "rm"(before),
                   [after] "rm"(after), [frame] "r"(frame), [opening] "g"(opening),
                   [may_have_opening] "i"(!__builtin_constant_p(opening == NULL) || opening != NULL),
                   [slow_entries_at] "i"(offsetof(struct thread, slow_entries)),
                   [opening_place_at] "i"(offsetof(struct opening_store, place))
                 : "rax", "rcx", "rdx", "rsi", "cc", "memory"
                 : failed);
    /* clang-format on */
    return true;
failed:
    return false;
}

#endif
