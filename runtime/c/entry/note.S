/* The module's ELF note, and the table of hooks through which its stubs jump. */
#include "arch/machine.h"
#include "arch/marks.h"
#include "base/layout.h"

/* Linkers know a note by its type. Many linker scripts discard what is named .note.*. */
    .section .cwrap_note, "a", @note
    .balign 4
    .long 2f - 1f, 4f - 3f, NOTE_TYPE
1:  .asciz NOTE_OWNER
2:  .balign 4
    .globl cwrap_note
    .hidden cwrap_note, cwrap_sites_first, cwrap_sites_last, cwrap_records_first, cwrap_records_last
cwrap_note:
3:  .long LAYOUT_VERSION
    .long cwrap_sites_first - .
    .long cwrap_sites_last - .
    .long cwrap_records_first + RECORD_SIZE - .
    .long cwrap_records_last - .
    .long cwrap_hooks - .
    .long cwrap_module - .
    .long cwrap_inject - .
4:

    NEAR_ZEROS
    .balign 64
    .globl cwrap_hooks
    .hidden cwrap_hooks
    .type cwrap_hooks, @object
    .size cwrap_hooks, HOOKS_SIZE
cwrap_hooks:
    .zero HOOKS_SIZE

    .section .note.GNU-stack, "", @progbits
