/* Where `cwrap attach` sends a thread that it has stopped with ptrace.
 *
 * x0 and x1 are cwrap_control's arguments. sp is aligned to 16, and points at a frame of 36 words that cwrap wrote: one for
 * the signal mask, the number of the system call that the thread is at or -1, and the kernel's struct user_pt_regs (x0 to x30,
 * sp, pc and pstate) with which it goes on. Below the frame it takes what a signal would, at most INJECT_STACK bytes.
 *
 * The first system call is an rt_sigprocmask that blocks signals. cwrap normally takes the thread back at the rt_sigprocmask
 * that restores them. There x1 points at the frame and x2 is 0, and the result is in x4. The v registers, FPSR and FPCR
 * are as they were, but a system call drops the rest of SVE's state, so cwrap must put that back (NT_ARM_SVE).
 *
 * The rest is for when cwrap is killed meanwhile: the thread then finds its own way back, so nothing here may trap.
 * Only rt_sigreturn can set all registers and the pc at once.
 */
#include <sys/syscall.h>

#include "arch/aarch64/assembly.h"
#include "arch/aarch64/vectors.h"
#include "entry/control.h"

#define SIG_SETMASK 2
#define STACK_SIZE 65536
#define FRAME_REGISTERS 16
#define INJECT_STACK 12288

#if INJECT_STACK < SIGNAL_FRAME_HEAD + VECTORS_ROOM
#error "no room for a signal frame"
#endif

/* Sets the mask to what x1 points at, and keeps the old one where x2 does. */
.macro SET_MASK
    mov x0, #SIG_SETMASK
    mov x3, #8
    mov x8, #SYS_rt_sigprocmask
    svc #0
.endm

    .text
    .balign 4
    .cfi_startproc
    BEGIN cwrap_inject
    .cfi_undefined x30
    hint #38 /* bti jc: the thread may have been stopped just after any kind of branch */
    mov x19, x0
    mov x20, x1
    mov x21, sp

    bl cwrap_vectors_size
    add x0, x0, #SIGNAL_FRAME_HEAD
    sub sp, sp, x0
    mov x23, sp
    mov x0, sp
    add x1, x21, #FRAME_REGISTERS
    bl cwrap_fill_signal_frame
    adrp x1, all_signals
    add x1, x1, :lo12:all_signals
    mov x2, x21
    SET_MASK

    /* The thread's own stack may be tiny. */
    adrp x22, stack_taken
    add x22, x22, :lo12:stack_taken
    mov w1, #RESULT_BUSY
1:  ldaxr w0, [x22]
    stxr w2, w1, [x22]
    cbnz w2, 1b
    cbnz w0, 2f
    adrp x0, stack + STACK_SIZE
    add sp, x0, :lo12:stack + STACK_SIZE
    mov x0, x19
    mov x1, x20
    bl cwrap_control
    mov sp, x23
    stlr wzr, [x22]

2:  mov x4, x0
    mov x1, x21
    mov x2, #0
    SET_MASK

    ldp x0, x1, [x21]
    cmp x1, #SYS_restart_syscall
    b.eq 3f
    str x0, [sp, #SIGNAL_FRAME_MASK]
    mov x8, #SYS_rt_sigreturn
    svc #0

    /* rt_sigreturn would make the kernel forget what is left of the wait. This call needs no x0, and keeps no SVE state. */
3:  add sp, x21, #FRAME_REGISTERS
    .irp n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30
    ldr x\n, [sp, #8 * \n]
    .endr
    ldr x0, [sp, #8 * 33]
    msr nzcv, x0
    ldp x8, x0, [sp, #8 * 31]
    mov sp, x8
    mov x8, #SYS_restart_syscall
    ret x0
    END cwrap_inject
    .cfi_endproc

    .section .rodata
    .balign 8
all_signals:
    .quad -1

    .local stack, stack_taken
    .comm stack, STACK_SIZE, 16
    .comm stack_taken, 4, 4

    .section .note.GNU-stack, "", @progbits
