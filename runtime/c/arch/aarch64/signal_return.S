/* The return from a signal handler. */
#include <sys/syscall.h>

#include "arch/aarch64/assembly.h"

    .text
    .balign 4
/* The restorer of the runtime's own signal handlers. Unwinders know a signal frame by these exact instructions. */
    nop
    .globl cwrap_return_from_signal
    .hidden cwrap_return_from_signal
cwrap_return_from_signal:
    mov x8, #SYS_rt_sigreturn
    svc #0

    .section .note.GNU-stack, "", @progbits
