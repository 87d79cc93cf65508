/* Where `cwrap attach` sends a thread that it has stopped with ptrace.
 *
 * %rdi and %rsi are cwrap_control's arguments. %rsp points at a frame that cwrap wrote below the red zone:
 * a word for the signal mask, the registers in the order they are popped here, the flags, and where to go on.
 *
 * cwrap normally takes the thread back at the second rt_sigprocmask, with the result in %r8. The rest is for
 * when cwrap is killed meanwhile: the thread then finds its own way back, so nothing here may trap.
 */
#include <cet.h>
#include <sys/syscall.h>

#include "entry/control.h"

#define SIG_SETMASK 2
#define STACK_SIZE 65536

        .text
        .globl  cwrap_inject
        .hidden cwrap_inject
        .type   cwrap_inject, @function
cwrap_inject:
        .cfi_startproc
        .cfi_undefined rip
        cld
        mov     %rdi, %r12
        mov     %rsi, %r13
        mov     %rsp, %rbx
        lea     all_signals(%rip), %rsi
        mov     %rbx, %rdx
        mov     $SIG_SETMASK, %edi
        mov     $8, %r10d
        mov     $SYS_rt_sigprocmask, %eax
        syscall

        /* The thread's own stack may be tiny. */
        mov     $RESULT_BUSY, %eax
        xchg    %eax, stack_taken(%rip)
        test    %eax, %eax
        jnz     1f
        lea     stack+STACK_SIZE(%rip), %rsp
        mov     %r12, %rdi
        mov     %r13, %rsi
        call    cwrap_control
        mov     %rbx, %rsp
        movl    $0, stack_taken(%rip)

1:      mov     %rax, %r8
        mov     %rbx, %rsi
        xor     %edx, %edx
        mov     $SIG_SETMASK, %edi
        mov     $8, %r10d
        mov     $SYS_rt_sigprocmask, %eax
        syscall

        add     $8, %rsp
        .irp    register, rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15
        pop     %\register
        .endr
        popfq
        ret     $RED_ZONE
        .cfi_endproc
        .size   cwrap_inject, . - cwrap_inject

        .section .rodata
        .balign 8
all_signals:
        .quad   -1

        .local  stack, stack_taken
        .comm   stack, STACK_SIZE, 16
        .comm   stack_taken, 4, 4

        .section .note.GNU-stack, "", @progbits
