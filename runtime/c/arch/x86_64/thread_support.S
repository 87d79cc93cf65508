/* The thread-local pointer to a thread's state, and the return from a signal handler. */
#include "arch/x86_64/assembly.h"

    .text
/* Returns the offset of cwrap_thread from the thread pointer if it is the same in all threads, else 0.
   In an executable the linker replaces the descriptor by the offset. In a library, a static descriptor holds it. */
    BEGIN cwrap_static_tls_offset
    push %rbx
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbx, 0
    /* lld 11 wants nothing between these two, so the descriptor's address is read from the first. */
2:  lea cwrap_thread@tlsdesc(%rip), %rax
3:  call *cwrap_thread@tlscall(%rax)
    cmpb $0x8d, 2b + 1(%rip) /* still a lea? */
    jne 1f
    movslq 3b - 4(%rip), %rbx
    lea 3b(%rip), %rcx
    cmp %rax, 8(%rcx, %rbx)
    je 1f
    xor %eax, %eax
1:  RESTORE rbx
    ret
    END cwrap_static_tls_offset

/* The restorer of the runtime's own signal handlers. Unwinders know a signal frame by these exact bytes. */
    nop
    .globl cwrap_return_from_signal
    .hidden cwrap_return_from_signal
cwrap_return_from_signal:
    movq $15, %rax
    syscall

    .section .tbss, "awT", @nobits
    .balign 8
    .type cwrap_thread, @tls_object
cwrap_thread:
    .zero 8

    .section .note.GNU-stack, "", @progbits
