/* memset and memcpy in general registers. */
#include "arch/aarch64/assembly.h"

    .text
    .balign 4
    .cfi_startproc
    FUNCTION cwrap_memset
    and x1, x1, #0xff
    mov x3, #0x0101010101010101
    mul x1, x1, x3
    mov x3, x0
    b 2f
1:  stp x1, x1, [x3], #16
2:  subs x2, x2, #16
    b.hs 1b
    adds x2, x2, #16
    b.eq 4f
3:  strb w1, [x3], #1
    subs x2, x2, #1
    b.ne 3b
4:  ret
    END cwrap_memset

    FUNCTION cwrap_memcpy
    mov x3, x0
    b 2f
1:  ldp x4, x5, [x1], #16
    stp x4, x5, [x3], #16
2:  subs x2, x2, #16
    b.hs 1b
    adds x2, x2, #16
    b.eq 4f
3:  ldrb w4, [x1], #1
    strb w4, [x3], #1
    subs x2, x2, #1
    b.ne 3b
4:  ret
    END cwrap_memcpy
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
