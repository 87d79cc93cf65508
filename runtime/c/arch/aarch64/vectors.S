/* Saves and restores the vector registers, at whatever length they have just now. */
#include "arch/aarch64/vectors.h"
#include "arch/aarch64/assembly.h"

    .arch armv8-a+sve

/* Assemblers before 2.38 lack SME. */
#define SVCR S3_3_C4_C2_2
#define START_STREAMING .inst 0xd503437f
#define STOP_STREAMING .inst 0xd503427f

/* Puts the length of a z register into x1, or 0 if there are none, and into x2 whether this is streaming mode. */
.macro FIND_LENGTH
    adrp x3, cwrap_vector_features
    ldr w3, [x3, :lo12:cwrap_vector_features]
    mov x1, #0
    mov x2, #0
    tbz w3, #HAS_SME_BIT, 8f
    mrs x2, SVCR
    and x2, x2, #1
8:  and w3, w3, #1 << HAS_SVE_BIT
    orr w3, w3, w2
    cbz w3, 9f
    rdvl x1, #1
9:
.endm

.macro EACH_V_PAIR operation, base
    \operation q0, q1, [\base]
    \operation q2, q3, [\base, #32]
    \operation q4, q5, [\base, #64]
    \operation q6, q7, [\base, #96]
    \operation q8, q9, [\base, #128]
    \operation q10, q11, [\base, #160]
    \operation q12, q13, [\base, #192]
    \operation q14, q15, [\base, #224]
    \operation q16, q17, [\base, #256]
    \operation q18, q19, [\base, #288]
    \operation q20, q21, [\base, #320]
    \operation q22, q23, [\base, #352]
    \operation q24, q25, [\base, #384]
    \operation q26, q27, [\base, #416]
    \operation q28, q29, [\base, #448]
    \operation q30, q31, [\base, #480]
.endm

/* x3 points at the z registers, and x4 at the p registers. */
.macro EACH_Z_AND_P operation
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    \operation p\n, [x4, #\n, mul vl]
    \operation z\n, [x3, #\n, mul vl]
    .endr
    .irp n, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    \operation z\n, [x3, #\n, mul vl]
    .endr
.endm

    .text
    .balign 4
    .cfi_startproc
    FUNCTION cwrap_vectors_size
    FIND_LENGTH
    mov x2, #VECTORS_SIZE(1) - VECTORS_SIZE(0)
    mul x0, x1, x2
    add x0, x0, #VECTORS_SIZE(0)
    ret
    END cwrap_vectors_size

    FUNCTION cwrap_save_vectors
    mrs x1, fpsr
    mrs x2, fpcr
    stp w1, w2, [x0, #VECTORS_FPSR]
    add x3, x0, #VECTORS_V
    EACH_V_PAIR stp, x3
    FIND_LENGTH
    strh w1, [x0, #VECTORS_LENGTH]
    strh w2, [x0, #VECTORS_LENGTH + 2]
    cbz x1, 1f
    add x3, x0, #VECTORS_Z
    add x4, x3, x1, lsl #5
    EACH_Z_AND_P str
    cbnz x2, 2f /* streaming mode has no FFR */
    rdffr p0.b
    str p0, [x4, #16, mul vl]
    ldr p0, [x4]
1:  ret
2:  pfalse p0.b
    str p0, [x4, #16, mul vl]
    STOP_STREAMING
    ret
    END cwrap_save_vectors

    FUNCTION cwrap_restore_vectors
    ldrh w1, [x0, #VECTORS_LENGTH]
    ldrh w2, [x0, #VECTORS_LENGTH + 2]
    cbnz x1, 1f
    add x3, x0, #VECTORS_V
    EACH_V_PAIR ldp, x3
    b 4f
1:  add x3, x0, #VECTORS_Z
    add x4, x3, x1, lsl #5
    cbz x2, 2f
    START_STREAMING
    b 3f
2:  ldr p0, [x4, #16, mul vl]
    wrffr p0.b
3:  EACH_Z_AND_P ldr
4:  ldp w1, w2, [x0, #VECTORS_FPSR]
    msr fpsr, x1
    msr fpcr, x2
    ret
    END cwrap_restore_vectors

    FUNCTION cwrap_read_vector_half
    sub sp, sp, #512
    .cfi_def_cfa_offset 512
    EACH_V_PAIR stp, sp
    ldr x0, [sp, w0, uxtw #3]
    add sp, sp, #512
    .cfi_def_cfa_offset 0
    ret
    END cwrap_read_vector_half
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
