/* The hooks, which dispatchers jump to. On entry x17 has the stub's target, plus 1 if the function has no frame, and x30 points
   8 bytes into the stub. The program's x17 is at [sp], and its x16 and x30 at [sp + 16].

   Every register is kept, and the flags. C code here touches no vector register, and saves them around libc and the kernel. */
#include "arch/aarch64/assembly.h"
#include "arch/aarch64/registers.h"

#define PUSHED 32 /* by the stub and the dispatcher */
#define PC 32     /* DWARF's number. The return address needs a column of its own, since the program's x30 is live. */

/* Rules that say where the program is, without the stub. The stub's b is at x30 + 4, and leads to the address after the site. */
.macro PC_IS_BEHIND_STUB
    .cfi_escape 0x16, PC, 22, /* DW_CFA_val_expression, with only the operations that cwrap's own unwinder knows */ \
        0x8e, 4, 0x06, 0x31, 0x49, 0x24, 0x31, 0x1c, 0x1a, /* the b's low 25 bits */ \
        0x8e, 4, 0x06, 0x31, 0x49, 0x24, 0x1a, 0x1c, /* less its sign bit */ \
        0x32, 0x24, 0x8e, 4, 0x22 /* times 4, plus its address */
.endm

.macro PC_IS_IN_REGISTERS
    .cfi_escape 0x16, PC, 4, 0x8f, REGISTERS_PC & 0x7f | 0x80, REGISTERS_PC >> 7, 0x06 /* the word at sp + REGISTERS_PC */
.endm

.macro SAVE first, second
    stp x\first, x\second, [sp, #REGISTERS_X(\first)]
    .cfi_rel_offset x\first, REGISTERS_X(\first)
    .cfi_rel_offset x\second, REGISTERS_X(\second)
.endm

.macro RESTORE first, second
    ldp x\first, x\second, [sp, #REGISTERS_X(\first)]
    .cfi_restore x\first
    .cfi_restore x\second
.endm

/* Those that C may change, but for x16 and x17. */
.macro EACH_SCRATCH_PAIR operation
    \operation 0, 1
    \operation 2, 3
    \operation 4, 5
    \operation 6, 7
    \operation 8, 9
    \operation 10, 11
    \operation 12, 13
    \operation 14, 15
    \operation 18, 19
.endm

.macro EXPECT_PUSHED
    .cfi_def_cfa_offset PUSHED
    .cfi_rel_offset x17, 0
    .cfi_rel_offset x16, 16
    .cfi_rel_offset x30, 24
    PC_IS_BEHIND_STUB
.endm

.macro RETURN_TO_STUB
    ldr x17, [sp], #16
    .cfi_def_cfa_offset 16
    .cfi_restore x17
    ret
.endm

.macro HOOK name
    BEGIN \name
    EXPECT_PUSHED
    hint #34 /* bti c */
.endm

.macro GENERAL_HOOK name, function
    HOOK \name
    adrp x16, \function
    add x16, x16, :lo12:\function
    b cwrap_hook_any
    END \name
.endm

    .text
    .balign 4
    .cfi_startproc
    .cfi_return_column PC
    GENERAL_HOOK cwrap_hook_enter, on_enter
    GENERAL_HOOK cwrap_hook_exit, on_exit
    GENERAL_HOOK cwrap_hook_control, on_control

    HOOK cwrap_hook_nothing
    RETURN_TO_STUB
    END cwrap_hook_nothing

/* Calls x16 with a struct registers. */
    BEGIN cwrap_hook_any
    EXPECT_PUSHED
    sub sp, sp, #REGISTERS_SIZE
    .cfi_adjust_cfa_offset REGISTERS_SIZE
    EACH_SCRATCH_PAIR SAVE
    stp x20, x21, [sp, #REGISTERS_X(20)]
    stp x22, x23, [sp, #REGISTERS_X(22)]
    stp x24, x25, [sp, #REGISTERS_X(24)]
    stp x26, x27, [sp, #REGISTERS_X(26)]
    stp x28, x29, [sp, #REGISTERS_X(28)]
    ldr x1, [sp, #REGISTERS_SIZE]
    ldp x0, x2, [sp, #REGISTERS_SIZE + 16]
    stp x0, x1, [sp, #REGISTERS_X(16)]
    add x3, sp, #REGISTERS_SIZE + PUSHED
    stp x2, x3, [sp, #REGISTERS_X(30)]

    add x0, x30, #4
    ldr w1, [x0]
    sbfiz x1, x1, #2, #26
    add x0, x0, x1
    mrs x1, nzcv
    stp x0, x1, [sp, #REGISTERS_PC]
    PC_IS_IN_REGISTERS

    and x0, x17, #1
    sub x3, x3, x0, lsl #3
    str x3, [sp, #REGISTERS_SP]
    sub x1, x17, x0
    stp x1, x30, [sp, #REGISTERS_TARGET]
    mov x0, sp
    blr x16

    /* If C has seen that a function is wanted, the code after this must not have been fetched before its sites were on. */
    isb
    ldr x0, [sp, #REGISTERS_FLAGS]
    msr nzcv, x0
    ldr x30, [sp, #REGISTERS_STUB]
    PC_IS_BEHIND_STUB
    EACH_SCRATCH_PAIR RESTORE
    add sp, sp, #REGISTERS_SIZE
    .cfi_adjust_cfa_offset -REGISTERS_SIZE
    RETURN_TO_STUB
    END cwrap_hook_any
    .cfi_endproc

/* These get the target in x1, and fill in what it says. */
.macro WITH_SLOT name, function
\name:
    hint #34
    ldrsw x2, [x1]
    add x1, x1, x2
    ldar x1, [x1]
    str x1, [x0, #REGISTERS_SLOT]
    b \function
.endm

    .cfi_startproc
    WITH_SLOT on_enter, cwrap_on_enter
    WITH_SLOT on_exit, cwrap_on_exit
on_control:
    hint #34
    ldrb w1, [x1, #1]
    str x1, [x0, #REGISTERS_SLOT]
    b cwrap_on_control

/* Stands between two of the program's own instructions, so it keeps all but x30. */
    FUNCTION cwrap_log_verbosity_changed
    sub sp, sp, #REGISTERS_SIZE
    .cfi_adjust_cfa_offset REGISTERS_SIZE
    EACH_SCRATCH_PAIR SAVE
    SAVE 16, 17
    SAVE 29, 30
    mrs x19, nzcv
    bl cwrap_on_verbosity_changed
    msr nzcv, x19
    RESTORE 29, 30
    RESTORE 16, 17
    EACH_SCRATCH_PAIR RESTORE
    add sp, sp, #REGISTERS_SIZE
    .cfi_adjust_cfa_offset -REGISTERS_SIZE
    ret
    END cwrap_log_verbosity_changed
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
