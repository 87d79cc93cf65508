/* Assembler macros for the bounds of functions, on any processor. */

/* clang-format off */
/* The functions between .cfi_startproc and .cfi_endproc share one unwind entry. */
.macro BEGIN name
    .globl \name
    .hidden \name
    .type \name, @function
\name:
    .cfi_remember_state
.endm

.macro END name
    .cfi_restore_state
    .size \name, . - \name
.endm
