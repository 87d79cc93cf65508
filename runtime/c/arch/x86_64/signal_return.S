/* The return from a signal handler. */
#include "arch/x86_64/assembly.h"

    .text
/* The restorer of the runtime's own signal handlers. Unwinders know a signal frame by these exact bytes. */
    nop
    .globl cwrap_return_from_signal
    .hidden cwrap_return_from_signal
cwrap_return_from_signal:
    movq $15, %rax
    syscall

    .section .note.GNU-stack, "", @progbits
