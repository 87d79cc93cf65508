/* An empty record and a padding entry. The entry refers to the record, and the record holds an offset
   to the entry, so that no linker drops either or folds the first record into the last. */
#include "processor.h"

.macro BOUNDS record, entry
    .section cwrap_records, "ax", @progbits
    .balign 8
    .globl \record
    .hidden \record
\record:
    .long \entry - .
    .fill 28, 1, 0xcc

    .section .cwrap_sites, "a", @progbits
    .globl \entry
    .hidden \entry
\entry:
    .long \record - .
    .byte 0, 0

    .section .note.GNU-stack, "", @progbits
.endm
