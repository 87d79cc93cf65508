/* aarch64's own assembler macros. */
#include "arch/aarch64/marks.h"
#include "arch/functions.h"

/* clang-format off */
/* One that may be called through a pointer or a linker's veneer. */
.macro FUNCTION name
    BEGIN \name
    hint #34 /* bti c */
.endm

/* Makes a frame of so many bytes, with a frame record at its bottom. */
.macro OPEN_FRAME size
    stp x29, x30, [sp, #-\size]!
    .cfi_def_cfa_offset \size
    .cfi_rel_offset x29, 0
    .cfi_rel_offset x30, 8
    mov x29, sp
.endm

.macro CLOSE_FRAME size
    ldp x29, x30, [sp], #\size
    .cfi_def_cfa_offset 0
    .cfi_restore x29
    .cfi_restore x30
.endm
