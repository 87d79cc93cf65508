/* Assembler macros that keep the unwind information right. */
#include <cet.h>

#include "arch/functions.h"
#include "arch/x86_64/sites.h"
#include "base/layout.h"

/* clang-format off */
.macro SAVE registers:vararg
    .irp register, \registers
    push %\register
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %\register, 0
    .endr
.endm

.macro RESTORE registers:vararg
    .irp register, \registers
    pop %\register
    .cfi_adjust_cfa_offset -8
    .cfi_restore %\register
    .endr
.endm

/* For registers whose rules need no change: what is popped stays in the red zone, and C keeps r12 to r15. */
.macro JUST_PUSH registers:vararg
    .irp register, \registers
    push %\register
    .cfi_adjust_cfa_offset 8
    .endr
.endm

.macro JUST_POP registers:vararg
    .irp register, \registers
    pop %\register
    .cfi_adjust_cfa_offset -8
    .endr
.endm

/* `pushed` words lie below the site's return address. */
.macro HOOK name, pushed
    BEGIN \name
    .cfi_def_cfa_offset 8 + 8 * \pushed
    _CET_ENDBR
.endm

.macro DROP words
    add $8 * \words, %rsp
    .cfi_adjust_cfa_offset -8 * \words
.endm

/* From a shared site's return address to the address after its first member. */
.macro FIND_FIRST_MEMBER from, to, scratch
    mov \from, \to
    movslq -4(\to), \scratch
    lea LIST_HEAD_SIZE + SITE_SIZE(\to, \scratch), \to
.endm
