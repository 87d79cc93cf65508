/* The variadic functions of the API. C that may not touch vector registers cannot collect the arguments in them. */
#include "arch/aarch64/assembly.h"
#include "base/trace_format.h"

/* The frame: its record, a va_list, and the registers that may hold arguments. */
#define LIST 16
#define VECTORS 48
#define GENERAL 176
#define FRAME 240

/* Leaves the address of a va_list in x3. `named` arguments come before the list's. */
.macro COLLECT named
    OPEN_FRAME FRAME
    stp q0, q1, [sp, #VECTORS]
    stp q2, q3, [sp, #VECTORS + 32]
    stp q4, q5, [sp, #VECTORS + 64]
    stp q6, q7, [sp, #VECTORS + 96]
    stp x0, x1, [sp, #GENERAL]
    stp x2, x3, [sp, #GENERAL + 16]
    stp x4, x5, [sp, #GENERAL + 32]
    stp x6, x7, [sp, #GENERAL + 48]
    add x4, sp, #FRAME
    stp x4, x4, [sp, #LIST] /* the arguments on the stack, and the end of the general ones */
    add x4, sp, #GENERAL
    str x4, [sp, #LIST + 16] /* the end of the vectors */
    mov w4, #GENERAL + 8 * \named - FRAME
    mov w5, #VECTORS - GENERAL
    stp w4, w5, [sp, #LIST + 24] /* where the next of each kind is, from its end */
    add x3, sp, #LIST
.endm

    .text
    .balign 4
    .cfi_startproc
    FUNCTION cwrap_log_message
    COLLECT 3
    bl cwrap_send_message
    CLOSE_FRAME FRAME
    ret
    END cwrap_log_message

    FUNCTION cwrap_log
    COLLECT 1
    mov x2, x0
    mov w1, #MESSAGE_LINE
    mov x0, #0
    bl cwrap_send_message
    CLOSE_FRAME FRAME
    ret
    END cwrap_log
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
