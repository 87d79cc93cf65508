/* Finds glibc's pointer guard, which is in no public place. */
#include "arch/aarch64/assembly.h"

#define BUFFER 16
#define RETURN_FIELD (BUFFER + 11 * 8)
#define SP_FIELD (BUFFER + 13 * 8)
#define FRAME 336

    .text
    .balign 4
    .cfi_startproc
    FUNCTION cwrap_find_pointer_key
    OPEN_FRAME FRAME
    add x0, sp, #BUFFER
    adrp x1, :got:_setjmp
    ldr x1, [x1, :got_lo12:_setjmp]
    blr x1
1:  adr x1, 1b
    ldr x2, [sp, #RETURN_FIELD]
    eor x1, x1, x2
    ldr x2, [sp, #SP_FIELD]
    eor x0, x29, x2
    cmp x0, x1
    csel x0, x0, xzr, eq
    CLOSE_FRAME FRAME
    ret
    END cwrap_find_pointer_key
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
