/* What the kernel leaves for a signal handler, and what glibc leaves in a jmp_buf. */
#ifndef CWRAP_FRAMES_H
#define CWRAP_FRAMES_H

#include <linux/futex.h>

#include "arch/aarch64/registers.h"
#include "base/system.h"

/* swapcontext returns its result where its first argument was. */
#define WAKES_WITH_CONTEXT 0

/* The kernel compares, so the address may be wild. */
INLINE bool has_instruction(uint64_t address, uint32_t instruction) {
    uint32_t unawaited;
    return SYSCALL(futex, address, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, &unawaited, instruction) == 0;
}

INLINE bool is_restorer(uint64_t address, bool may_be_new) {
    enum { SIGRETURN_TO_X8 = 0xd2801168, SVC = 0xd4000001 };
    static uint64_t restorer;
    address = plain_code_address(address);
    if (!restorer && may_be_new && has_instruction(address, SIGRETURN_TO_X8) && has_instruction(address + 4, SVC))
        restorer = address;
    return restorer && address == restorer;
}

/* A handler returns to the kernel's restorer, and runs with more signals blocked than before. Once it has a frame,
   its return address may be only in the frame record. */
INLINE bool is_handler(const struct registers *at, uint64_t mask, uint64_t mask_before) {
    if (!mask) return false;
    const uint64_t record = at->x[29];
    bool has_record = at->sp == at->true_sp && record - at->sp < PAGE && record % 8 == 0, is_fresh = mask & ~mask_before;
    return is_restorer(at->x[30], is_fresh) || (has_record && is_restorer(((const uint64_t *)record)[1], is_fresh));
}

/* Has glibc fill a jmp_buf, and so learns the key with which it hides pointers there. 0 if it does that in another way. */
HIDDEN uint64_t cwrap_find_pointer_key(void);

/* Before a call of longjmp: the stack pointer that it restores. Without the key, the site after setjmp has to tell. */
INLINE uint64_t target_of_jump(const struct registers *at) {
    enum { SP_FIELD = 13 };
    static uint64_t key;
    if (!key) key = cwrap_find_pointer_key();
    return key ? ((const uint64_t *)at->x[0])[SP_FIELD] ^ key : at->sp;
}

#endif
