/* What the kernel leaves for a signal handler, and what glibc leaves in a jmp_buf. */
#ifndef CWRAP_FRAMES_H
#define CWRAP_FRAMES_H

#include "arch/x86_64/registers.h"
#include "base/system.h"

/* swapcontext saves its first argument with the other registers, so a fiber has it again when it wakes. */
#define WAKES_WITH_CONTEXT 1

/* A handler returns to libc's restorer, and runs with more signals blocked than before. */
INLINE bool is_handler(const struct registers *at, uint64_t mask, uint64_t mask_before) {
    static uint64_t restorer;
    for (uint64_t fresh = mask & ~mask_before; fresh && !restorer; fresh &= fresh - 1) {
        struct signal_action action = {0};
        SYSCALL(rt_sigaction, __builtin_ctzl(fresh) + 1, 0, &action, sizeof mask);
        restorer = (uintptr_t)action.restorer;
    }
    if (!restorer || !mask) return false;
    bool has_frame_pointer = at->rbp - at->sp < PAGE && at->rbp % 16 == 0;
    return *(const uint64_t *)at->sp == restorer || (has_frame_pointer && ((const uint64_t *)at->rbp)[1] == restorer);
}

/* Before a call of longjmp: the stack pointer that it restores. glibc hides that with a rotation and a key of the process. */
INLINE uint64_t target_of_jump(const struct registers *at) {
    enum { SP_FIELD = 6, ROTATION = 17, KEY_OFFSET = 0x30 };
    uint64_t hidden = ((const uint64_t *)at->rdi)[SP_FIELD];
    return (hidden >> ROTATION | hidden << (64 - ROTATION)) ^ *(const uint64_t *)(thread_pointer() + KEY_OFFSET);
}

#endif
